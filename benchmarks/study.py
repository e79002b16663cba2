"""The paper's whole study beside a plain NumPy script, and the fixed costs."""

import itertools
import statistics
import time

import numpy as np

import nlsw
from benchmarks import numpy_solver
from benchmarks.reporting import at_least, at_most, table
from benchmarks.running import STEPS, scratch, seconds, step_seconds
from tests.support import ROOT, write_study

SNAKEMAKE = ("snakemake", "--snakefile", ROOT / "Snakefile", "--cores", 2)
# With the scheduler of our profile, to compare like with like.
EMPTY_SNAKEMAKE = ("snakemake", "--scheduler", "greedy", "--cores", 2)
NINE_CASES = "eps: [1, 1/2, 1/4], M: 8, tau: [0.1, 0.05, 0.025]"
ONE_EMPTY_JOB = "rule empty:\n    output: 'done'\n    shell: 'touch {output}'\n"
GRIDS_AND_STEPS = [(m, 5e-4) for m in (8, 16, 32, 64, 128)] + [(128, 0.1 / 2**k) for k in range(5)]


def numpy_script(grids_and_steps):
    """Seconds and final states. Like nlsw, it follows each trajectory once for all β."""
    began, states = time.perf_counter(), {}
    for (m, tau), eps in itertools.product(grids_and_steps, 0.5 ** np.arange(5)):
        (state, coefficients), done = numpy_solver.set_up((m,), eps, tau), 0
        for beta in range(3):
            steps = round(eps**-beta / tau)
            state, done = numpy_solver.advance(state, coefficients, steps - done), steps
            states[m, tau, eps, beta] = numpy_solver.values(state)
    return time.perf_counter() - began, states


def check_agreement(folder, states):
    tree = nlsw.open_results(folder / "results/paper")
    for (m, tau, eps, beta), psi in states.items():
        if (m, tau) != (128, 5e-4):  # the references' states are not published
            group = f"states/{'time' if m == 128 else 'space'}/M{m}"
            np.testing.assert_allclose(
                tree[group].psi.sel(eps=eps, beta=beta, tau=tau), psi, atol=1e-10
            )


def main():
    with scratch() as folder:
        seconds(*SNAKEMAKE, cwd=folder)  # fills the compile cache
        seconds(*SNAKEMAKE, "--configfile", write_study(folder, NINE_CASES), cwd=folder)
    rounds, plain = [], 0
    # The NumPy script runs in five parts between ours, so both meet the same machine.
    for part in range(5):
        took, states = numpy_script(GRIDS_AND_STEPS[part::5])
        plain += took
        with scratch() as folder, scratch() as other, scratch() as empty:
            times = {"warm": seconds(*SNAKEMAKE, cwd=folder)}
            times |= {step: step_seconds(folder, step) for step in STEPS}
            check_agreement(folder, states)
            times["cold"] = seconds(
                *SNAKEMAKE, cwd=other, env={"NUMBA_CACHE_DIR": str(other / "cache")}
            )
            (empty / "Snakefile").write_text("rule all:\n    input: 'Snakefile'\n")
            times["empty"] = seconds(*EMPTY_SNAKEMAKE, cwd=empty)
            times["idle"] = seconds(*SNAKEMAKE, cwd=folder)
            times["idle command"] = seconds("nlsw", "run", cwd=folder)
        with scratch() as folder, scratch() as empty:
            study = write_study(folder, NINE_CASES)
            times["nine"] = seconds(*SNAKEMAKE, "--configfile", study, cwd=folder)
            (empty / "Snakefile").write_text(ONE_EMPTY_JOB)
            times["one job"] = seconds(*EMPTY_SNAKEMAKE, cwd=empty)
        rounds.append(times)
    t = {key: statistics.median(times[key] for times in rounds) for key in rounds[0]}
    rows = [
        ["Plain NumPy script, solving alone", plain, "", ""],
        [
            "`snakemake`, empty folder to report",
            t["warm"],
            "NumPy/nlsw ≥ 14",
            at_least(plain / t["warm"], 14),
        ],
        [
            "The same with a cold compile cache",
            t["cold"],
            "adds ≤ 15 s",
            at_most(t["cold"] - t["warm"], 15),
        ],
        ["A Snakemake workflow of one empty job", t["one job"], "", ""],
        [
            "Nine tiny cases, empty folder to report",
            t["nine"],
            "≤ 1.7 × one job",
            at_most(t["nine"] / t["one job"], 1.7),
        ],
        ["An empty Snakemake workflow", t["empty"], "", ""],
        [
            "`snakemake` with nothing to do",
            t["idle"],
            "≤ 1.5 × empty",
            at_most(t["idle"] / t["empty"], 1.5),
        ],
        [
            "`nlsw run` with nothing to do",
            t["idle command"],
            "≤ 1.5 × empty",
            at_most(t["idle command"] / t["empty"], 1.5),
        ],
    ]
    table("The paper's study on two cores", ["Run", "Seconds", "Target", "Result"], rows)
    table("Seconds in each step", STEPS, [[t[step] for step in STEPS]])


if __name__ == "__main__":
    main()
