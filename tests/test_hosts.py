"""`--scheduler` across machines that are cut off, die, and see each other's files late."""

import os
import tempfile
import time
from pathlib import Path

import pytest

from tests import faults, hosts, plugin
from tests.support import bits, cli, wait_for, write_study

pytestmark = [
    pytest.mark.system,
    pytest.mark.xdist_group("hosts"),
    pytest.mark.skipif(os.geteuid() != 0, reason="only root can make the hosts"),
]
SWEEP = "method: lawson, eps: [1, 1/2, 1/4], M: 32, tau: 1/10000, snapshots: 4, reference: {}"
# A host crawls while the file `slow-<host name>` exists.
GATE = """
import os, socket, time
def gate(folder={!r}):
    if os.path.exists(f"{{folder}}/slow-{{socket.gethostname()}}"):
        time.sleep(0.005)
"""


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hosts")
    edit = plugin.before_each_step("gate()")
    env = plugin.install(folder, lambda source: edit(source) + GATE.format(str(folder)))
    with hosts.Network(folder, delay=3, env=env) as running:
        yield running


@pytest.fixture(scope="module")
def local_bits(network):
    write_study(network.folder, SWEEP)
    cli("run", cwd=network.folder, env=network.env)
    return bits(network.folder / "results/study")


def crawling_run(network, view):
    """A run in which every node is at work, and its folder as the file server has it."""
    network.revive()
    folder = Path(tempfile.mkdtemp(dir=network.folder / "server"))
    write_study(folder, SWEEP)
    for node in network.nodes:
        (network.folder / f"slow-{node.name}").touch()
    time.sleep(network.delay)
    run = network.run(folder, view, "--checkpoint-seconds", 0.2)
    wait_for(
        lambda: (
            len({p.name[:32] for p in faults.checkpoints(folder)}) == 3 or run.poll() is not None
        )
    )
    assert run.poll() is None, faults.log(folder)
    return run, folder


def hurry(network, *nodes):
    for node in nodes:
        (network.folder / f"slow-{node.name}").unlink()


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/**/*")}


def test_a_worker_that_was_written_off_writes_nothing_when_it_returns(network, local_bits):
    run, folder = crawling_run(network, "server")
    lost, killed, steady = network.nodes
    with network.cut_off(lost, frozen=True):
        killed.worker.kill()
        hurry(network, *network.nodes)
        assert run.wait(180) == 0, faults.log(folder)
        before = files(folder)
    lost.worker.wait(120)  # it has finished its case, and learnt that it is not wanted
    assert files(folder) == before
    assert faults.log(folder).count("Lost the dask worker") == 2
    assert bits(folder / "results/study") == local_bits
    assert set(faults.intact_fields(folder).values()) == {1}
    assert steady.worker.poll() is None


def test_a_host_that_is_cut_off_goes_on_beside_its_successor_while_files_are_late(
    network, local_bits
):
    run, folder = crawling_run(network, "late")
    lost, killed, steady = network.nodes
    with network.cut_off(lost):
        killed.worker.kill()
        wait_for(lambda: faults.log(folder).count("Lost the dask worker") == 2)
    # Only the steady worker still has a place to write.
    wait_for(lambda: len(list(folder.glob("results/.nlsw/runs/*/scratch/[!.]*"))) == 1, 10)
    hurry(network, lost, killed, steady)
    assert run.wait(240) == 0, faults.log(folder)
    assert bits(folder / "results/study") == local_bits
