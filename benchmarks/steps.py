"""Time per step beside NumPy, JAX, C + FFTW and rkstiff; the solver's memory and compile time."""

import ctypes
import os
import subprocess
import sys
import tempfile
import time

import jax
import numpy as np

import nlsw
from benchmarks import grids, numpy_solver, schroedinger, timing
from benchmarks.reporting import at_least, at_most, table
from benchmarks.timing import TAU, compile_c, seconds_per_step

EPS = 0.5
jax.config.update("jax_enable_x64", True)


def nlsw_peer(shape, threads):
    problem = nlsw.Problem([("-pi", "pi")] * len(shape), *numpy_solver.paper_data(shape))
    return timing.nlsw_peer(problem, shape, EPS, threads=threads)


def timed(advance):
    return timing.timed(advance, numpy_solver.values)


def numpy_peer(shape):
    state, coefficients = numpy_solver.set_up(shape, EPS, TAU)
    return timed(lambda steps: numpy_solver.advance(state, coefficients, steps))


def jax_peer(shape):
    arguments = [tuple(map(jax.numpy.array, part)) for part in numpy_solver.set_up(shape, EPS, TAU)]

    @jax.jit
    def advance(state, coefficients, steps):
        step = numpy_solver.stepper(jax.numpy.fft, coefficients)
        return jax.lax.fori_loop(0, steps, lambda _, state: step(*state), state)

    return timed(lambda steps: jax.block_until_ready(advance(*arguments, steps)))


def c_peers(library, m):
    stride = m + 8  # rows a power of two apart would evict each other from the cache

    def split(rows):
        memory = np.zeros(len(rows) * 2 * stride + 8)
        start = -memory.ctypes.data % 64 // 8
        parts = memory[start : start + len(rows) * 2 * stride].reshape(len(rows), 2, stride)
        parts[:, 0, :m], parts[:, 1, :m] = rows.real, rows.imag
        return parts

    initial, coefficients = numpy_solver.set_up((m,), EPS, TAU)
    coefficients = split(coefficients)
    library.plan(m)

    def advance(steps):
        state, long = split(initial), ctypes.c_long
        library.advance(m, long(stride), state.ctypes, coefficients.ctypes, long(steps))
        return state[:, 0, :m] + 1j * state[:, 1, :m]

    def transforms(steps):
        library.transforms(m, ctypes.c_long(steps))
        return initial

    return timed(advance), timed(transforms)


def one_dimension():
    library, rows = compile_c("fftw_loop.c"), []
    for m in 64, 128, 256, 512, 1024:
        loop, transforms = c_peers(library, m)
        solvers = [nlsw_peer((m,), 1), numpy_peer((m,)), jax_peer((m,)), loop]
        times = ours, plain, jitted, c, bare = 1e6 * seconds_per_step(solvers, [transforms])
        ratios = [
            at_least(plain / ours, 12 if m == 128 else 0),
            at_least(jitted / ours, 2),
            at_least(c / ours, 1),
        ]
        rows.append([m, *times, *ratios, at_most(ours / bare, 1.5)])
    peers = ["nlsw", "NumPy", "JAX", "C + FFTW", "FFTW alone"]
    targets = ["NumPy/nlsw ≥ 12 at 128", "JAX/nlsw ≥ 2", "C/nlsw ≥ 1", "nlsw/FFTW ≤ 1.5"]
    table("One 1D trajectory, µs per step", ["M", *peers, *targets], rows)


def more_dimensions():
    rows = []
    for shape in (256, 256), (64, 64, 64):
        cores = len(os.sched_getaffinity(0))
        solvers = [nlsw_peer(shape, cores), nlsw_peer(shape, 1), numpy_peer(shape), jax_peer(shape)]
        times = ours, _, plain, jitted = 1e3 * seconds_per_step(solvers)
        ratios = [at_least(plain / ours, 2), at_least(jitted / ours, 1)]
        rows.append([" × ".join(map(str, shape)), *times, *ratios])
    header = ["Grid", "nlsw", "nlsw, one thread", "NumPy", "JAX", "NumPy/nlsw ≥ 2", "JAX/nlsw ≥ 1"]
    table("2D and 3D on all cores, ms per step", header, rows)


MEMORY_PROBE = """
import re, sys, nlsw
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
equation, method, boundary, m, dimension = *sys.argv[1:4], *map(int, sys.argv[4:])
def run(m):
    data = "*".join(f"sin({x})" for x in "xyz"[:dimension]) + "/(3 + sin(x))"
    keys = {"equation": equation, "boundary": boundary, "psi1": None if equation == "nls" else data}
    problem = nlsw.Problem([("-pi", "pi")] * dimension, data, **keys)
    nlsw.solve(problem, eps=0.5, M=m, tau=0.01, t_end=0.03, method=method)
run(16 if m.bit_count() == 1 else 12)
before = peak()
run(m)
print((peak() - before) / (16 * m**dimension))
"""


def memory():
    def arrays(*case):
        command = [sys.executable, "-c", MEMORY_PROBE, *map(str, case)]
        return at_most(float(subprocess.check_output(command)), 16)

    grids = {
        "128³": ("periodic", 128, 3),
        "120³": ("periodic", 120, 3),
        "100³": ("periodic", 100, 3),
        "1024²": ("periodic", 1024, 2),
        "2²⁰": ("periodic", 2**20, 1),
        "128³, Dirichlet": ("dirichlet", 128, 3),
        "90³, Dirichlet": ("dirichlet", 90, 3),
        "1024², Dirichlet": ("dirichlet", 1024, 2),
    }
    pairs = [("nlsw", "ewi-fp"), ("nlsw", "strang"), ("nlsw", "etdrk4"), ("nls", "strang")]
    for equation, method in pairs:  # the compiler's own peak would hide the solver's
        for m in 16, 12:
            problem = nlsw.Problem([(0, 1)], "0", equation=equation)
            nlsw.solve(problem, eps=1, M=m, tau=1, t_end=1, method=method)
    rows = [[name, *(arrays(*pair, *grid) for pair in pairs)] for name, grid in grids.items()]
    header = ["Grid", *map(", ".join, pairs)]
    table("Growth of peak resident memory, in complex grid arrays (≤ 16)", header, rows)


COMPILE_PROBE = """
import sys, nlsw
problem = nlsw.Problem([(0, "pi")], "sin(2x)", equation=sys.argv[1], boundary=sys.argv[2])
for method in sys.argv[3], "etdrk4":
    nlsw.solve(problem, eps=0.5, M=64, tau=0.01, t_end=0.03, method=method)
"""


def cold_cache():
    def seconds(case, folder):
        began, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
        subprocess.run([sys.executable, "-c", COMPILE_PROBE, *case], env=variables, check=True)
        return time.perf_counter() - began

    rows = []
    for case in (
        ("nlsw", "periodic", "ewi-fp"),
        ("nlsw", "dirichlet", "ewi-fp"),
        ("nls", "periodic", "strang"),
        ("nls", "dirichlet", "strang"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            cold, warm = seconds(case, folder), seconds(case, folder)
        rows.append([", ".join(case), at_most(cold - warm, 15)])
    table("What a cold cache adds, for a method and its reference", ["Study", "Seconds ≤ 15"], rows)


if __name__ == "__main__":
    one_dimension()
    more_dimensions()
    grids.main()
    schroedinger.main()
    memory()
    cold_cache()
