"""What makes a short study quick: processes that stand by, threads, and an early verdict."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from nlsw.runs.handover import ADDRESS
from tests import faults
from tests.support import BIN, ROOT, bits, cli, snakemake, start, wait_for, write_study

SWEEP = "eps: [1, 1/2, 1/4], beta: [0, 1], M: 16, tau: [0.1, 0.05, 0.025], snapshots: 2"
# Notes which process runs each step, and each address that a process connects to.
SPY = """
import os, sys
def note(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".log") and "/runs/" in str(arguments[0]):
        line = f"{os.path.basename(arguments[0])} {sys.orig_argv[3]}"
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        line = f"connect {arguments[1][0]}"
    else:
        return
    with open(os.environ["NOTES"], "a") as file:
        print(line, file=file)
sys.addaudithook(note)
"""


@pytest.fixture
def temporary():
    """With a path short enough for sockets."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


def test_two_cores_have_every_step_ready_and_give_the_results_of_one(tmp_path, temporary):
    (tmp_path / "sitecustomize.py").write_text(SPY)
    for cores, module in (1, "nlsw.runs"), (2, "nlsw.runs.standby"):
        (folder := tmp_path / str(cores)).mkdir()
        env = {
            "PYTHONPATH": str(tmp_path),
            "NOTES": str(folder / "notes"),
            "TMPDIR": str(temporary),
        }
        snakemake("--cores", cores, "--configfile", write_study(folder, SWEEP), cwd=folder, env=env)
        notes = [line.split() for line in (folder / "notes").read_text().splitlines()]
        steps = {log.split(".")[0].split("-")[0] for log, by in notes if by == module}
        assert steps == {"plan", "solve", "collect", "fit", "figures", "report"}
        assert {host for word, host in notes if word == "connect"} <= {"127.0.0.1"}
        assert not list(temporary.iterdir())
    one, two = (tmp_path / cores / "results/study" for cores in "12")
    assert bits(one) == bits(two)
    for name in "verdict.json", "figures/s-constant.png":
        assert (one / name).read_bytes() == (two / name).read_bytes()


def test_the_verdict_comes_before_the_figures_and_again_at_the_end(tmp_path):
    write_study(tmp_path, SWEEP)
    lines = cli("run", "--", "--until", "fit", "--quiet", "all", cwd=tmp_path).splitlines()
    (verdict,) = (line for line in lines if line.startswith("The claimed bound"))
    assert not list(tmp_path.rglob("*.png"))
    lines = cli("run", cwd=tmp_path).splitlines()
    assert lines.count(verdict) == 2
    assert lines[-1] == verdict


def standing_by(run):
    found = []
    for process in faults.processes(run):
        with contextlib.suppress(psutil.Error):
            found += [process] * ("nlsw.runs.standby" in process.cmdline())
    return found


@pytest.mark.system
def test_a_step_whose_process_is_gone_runs_by_itself(tmp_path):
    write_study(tmp_path, SWEEP)
    run = start(tmp_path, "--cores", 2)
    for process in wait_for(lambda: standing_by(run)):
        process.kill()
    assert run.wait(120) == 0, faults.log(tmp_path)
    assert (tmp_path / "results/study/report.html").exists()


@pytest.mark.system
def test_a_step_that_is_killed_at_work_ends_the_run_with_a_message(tmp_path):
    write_study(tmp_path, "M: 16, tau: 1e-4, reference: {}", T=1e7)
    run = start(tmp_path, "--cores", 2)
    try:
        wait_for(lambda: "Solving" in faults.log(tmp_path))
        for process in standing_by(run):
            process.kill()
        assert run.wait(60) == 1
        wait_for(lambda: not faults.processes(run), 30)
    finally:
        for process in faults.processes(run):
            process.kill()
    assert "the step `solve` was killed" in faults.log(tmp_path)
    assert "Traceback" not in faults.log(tmp_path)


@pytest.mark.system
@pytest.mark.parametrize("flag", ["--dry-run", "--list-rules"])
def test_a_command_that_runs_no_step_leaves_nothing_behind(flag, tmp_path, temporary):
    words = [BIN / "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2", flag]
    env = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(words, cwd=tmp_path, env=env, start_new_session=True) as run:
        assert run.wait(60) == 0
    wait_for(lambda: not faults.processes(run), 5)
    assert not list(temporary.iterdir())


def test_a_cluster_job_does_not_hand_its_step_back(temporary):
    script = """
import os, socket, sys
from nlsw.runs.handover import hand_over
with socket.socket(socket.AF_UNIX) as silent:
    silent.bind(f"{sys.argv[1]}/solve")
    silent.listen()
    print(hand_over(["solve"]))
"""
    env = os.environ | {ADDRESS: f"{os.getppid()} {temporary}"}
    words = [sys.executable, "-c", script, temporary]
    assert subprocess.check_output(words, env=env, timeout=30) == b"None\n"


@pytest.mark.system
def test_refining_moves_from_threads_to_processes_with_the_same_bits(tmp_path):
    script = """
from pathlib import Path
from nlsw.execution.work import total_seconds
from nlsw.runs.needed_cases import study_cases
from nlsw.steps import solve
from tests import quick_runs
from tests.support import bits

sweep, folders = "eps: [1, 1/2], M: 16, tau: [0.1, 0.05]", [Path("mixed"), Path("local")]
for folder in folders:
    folder.mkdir()
mixed, local = (quick_runs.planned(folder, sweep) for folder in folders)
solver, cases = solve._Solver(mixed, 2, {}), study_cases(mixed.study)
first = solver.missing(cases[:2])
solver.quick_seconds = 1.001 * total_seconds(first)
solver.compute(first, "")
print(solver.in_threads)
solver.compute(solver.missing(cases), "")
print(solver.in_threads)
quick_runs.published(quick_runs.solved(mixed))
quick_runs.published(quick_runs.solved(local))
print(bits(mixed.home.results) == bits(local.home.results))
"""
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    words = [sys.executable, "-c", script]
    said = subprocess.check_output(words, cwd=tmp_path, env=env, text=True, timeout=120).split()
    assert [word for word in said if word in ("True", "False")] == ["True", "False", "True"]
