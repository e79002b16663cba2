"""The cache of compiled kernels: races, damage and processors that share a home."""

import os
import subprocess
import sys

import pytest

from nlsw.solver.kernels.compiler import cache_folder, compile_cached
from tests.support import ROOT


def doubled(x):
    return 2 * x


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def came_from_the_cache(argument=1.5):
    kernel = compile_cached(doubled)
    assert kernel(argument) == 2 * argument
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:999] + bytes([own[999] ^ 1]) + own[1000:],
        lambda own, other: other,
    ],
    ids=["empty", "truncated", "one bit", "another signature's code"],
)
def test_a_damaged_kernel_is_compiled_again_and_stored(damage):
    assert not came_from_the_cache()
    (own,) = cache_folder().iterdir()
    assert not came_from_the_cache(3)
    (other,) = set(cache_folder().iterdir()) - {own}
    own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
    assert not came_from_the_cache()
    assert came_from_the_cache()
    assert came_from_the_cache(3)


@pytest.mark.parametrize(("points", "needs_the_library"), [(16, False), (14, True)])
def test_a_stored_kernel_loads_no_more_than_it_needs(points, needs_the_library):
    script = f"""
import sys
from nlsw.solver.warm_up import load_loop
load_loop("strang", "nls", {points})
print("rocket_fft" in sys.modules)
"""
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    runs = [subprocess.check_output([sys.executable, "-c", script], env=env) for _ in range(2)]
    assert runs[1].decode().strip() == str(needs_the_library)


def test_a_cache_that_cannot_be_written_is_done_without():
    cache_folder().touch()
    assert not came_from_the_cache()


@pytest.mark.system
def test_first_runs_at_once_on_two_kinds_of_processor():
    script = "from tests.test_compile_cache import *; print(came_from_the_cache({}))"

    def all_at_once():
        runs = [
            subprocess.Popen(
                [sys.executable, "-c", script.format(argument)],
                env=os.environ | processor,
                cwd=ROOT,
                stdout=subprocess.PIPE,
            )
            for processor in ({}, {"NUMBA_CPU_NAME": "generic"})
            for argument in (1.5, 2.5, 3)
        ]
        return {run.communicate()[0].strip() for run in runs}

    assert all_at_once() <= {b"False", b"True"}
    assert len(list(cache_folder().iterdir())) == 4
    assert all_at_once() == {b"True"}
