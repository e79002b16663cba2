"""A dask cluster on several hosts, each in network, name and mount namespaces of its own.

The hosts share a bridge that leads nowhere else. All see `folder`, and its `server/` also as
`late/`, where the others' new files show late. Needs root, iproute2 and libfuse2.
"""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

from tests.support import BIN, ROOT, start, wait_for

SCHEDULER = "tcp://10.99.0.1:8786"
TIME_OUT_SECONDS = 8
DASK = {
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": f"{TIME_OUT_SECONDS}s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",  # the least that dask takes
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": f"{TIME_OUT_SECONDS}s",
    # Idle hosts should leave the cores to the others.
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "10s",
    "OPENBLAS_NUM_THREADS": "1",
}


class Host:
    def __init__(self, name, address, folder, env):
        self.name, self.address, self.folder, self.env = name, address, folder, env
        self.processes, self.worker = [], None
        # The namespaces end with `cat`, and so at the latest with this process.
        shell = f"hostname {name} && ip link set lo up && echo && exec cat"
        words = ["unshare", "--net", "--uts", "--mount", "sh", "-c", shell]
        self.keeper = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.keeper.stdout.readline(), "cannot make namespaces"

    def inside(self, cwd="/"):
        """The words that run a command on this host."""
        return ["nsenter", f"--target={self.keeper.pid}", "-n", "-u", "-m", "env", "-C", str(cwd)]

    def ip(self, line):
        subprocess.run([*self.inside(), "ip", *line.split()], check=True)

    def start(self, *words):
        with (self.folder / f"{self.name}.log").open("a") as log:
            process = subprocess.Popen(
                [*self.inside(ROOT), *map(str, words)], env=self.env, stdout=log, stderr=log
            )
        self.processes.append(process)
        return process

    def log(self):
        return (self.folder / f"{self.name}.log").read_text()

    def is_mounted(self):
        return "/late " in Path(f"/proc/{self.keeper.pid}/mounts").read_text()

    def close(self):
        for process in [*reversed(self.processes), self.keeper]:
            process.kill()
            process.communicate()


class Network:
    """The scheduler and nlsw run on `head`, and one worker on each of `nodes`."""

    def __init__(self, folder, delay, env=None):
        self.folder, self.delay, self.env = folder, delay, os.environ | DASK | (env or {})
        self.stack = contextlib.ExitStack()

    def __enter__(self):
        with self.stack:
            for name in "server", "late":
                (self.folder / name).mkdir()
            self.head = self._host("head", 1)
            self.head.ip("link add name switch type bridge")
            self.head.ip(f"address add {self.head.address}/24 dev switch")
            self.head.ip("link set switch up")
            self.nodes = [self._node(number) for number in (2, 3, 4)]
            self.head.start(BIN / "dask", "scheduler", "--port=8786", *self._flags(self.head))
            wait_for(lambda: all(host.is_mounted() for host in [self.head, *self.nodes]), 30)
            wait_for(lambda: "Scheduler at" in self.head.log())
            self.revive()
            self.stack = self.stack.pop_all()
        return self

    def __exit__(self, *_):
        self.stack.close()

    def _host(self, name, number):
        host = Host(name, f"10.99.0.{number}", self.folder, self.env)
        self.stack.callback(host.close)
        folders = self.folder / "server", self.folder / "late"
        host.start(sys.executable, "-m", "tests.late_files", *folders, self.delay)
        return host

    def _node(self, number):
        node = self._host(f"node{number}", number)
        self.head.ip(f"link add {node.name} type veth peer name wire netns {node.keeper.pid}")
        self.head.ip(f"link set {node.name} master switch up")
        node.ip(f"address add {node.address}/24 dev wire")
        node.ip("link set wire up")
        return node

    @staticmethod
    def _flags(host):
        return f"--host={host.address}", "--no-dashboard", "--dashboard-address=127.0.0.1:0"

    def revive(self):
        """Starts a worker on each node that has none."""
        started = {}
        for node in self.nodes:
            if node.worker is None or node.worker.poll() is not None:
                started[node] = node.log().count("Registered to")
                flags = ("--nthreads=1", "--no-nanny", f"--local-directory={self.folder}")
                node.worker = node.start(
                    BIN / "dask", "worker", SCHEDULER, *flags, *self._flags(node)
                )
        wait_for(lambda: all(node.log().count("Registered to") > n for node, n in started.items()))

    def run(self, folder, view, *arguments):
        """`nlsw run` on the head, in a folder of `server/` that all reach through `view`."""
        seen = self.folder / view / folder.name
        prefix = self.head.inside(seen)
        return start(folder, "--scheduler", SCHEDULER, *arguments, prefix=prefix, env=self.env)

    @contextlib.contextmanager
    def cut_off(self, node, frozen=False):
        """Its packets vanish, while it goes on computing and writing unless it is `frozen`."""
        self.head.ip(f"link set {node.name} nomaster")
        if frozen:
            node.worker.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            node.worker.send_signal(signal.SIGCONT)
            self.head.ip(f"link set {node.name} master switch")
