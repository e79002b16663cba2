"""Time per step beside NumPy, JAX and C + FFTW, and the solver's peak memory."""

import ctypes
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np

import nlsw
from benchmarks import numpy_solver
from benchmarks.reporting import at_least, at_most, table

EPS, TAU, ROUNDS = 0.5, 2.0**-7, 7
jax.config.update("jax_enable_x64", True)

# Each peer is a function of the number of steps that returns its seconds and ψ.


def nlsw_peer(shape, threads):
    problem = nlsw.Problem([("-pi", "pi")] * len(shape), *numpy_solver.paper_data(shape))

    def run(steps):
        state = nlsw.solve(problem, eps=EPS, M=shape, tau=TAU, t_end=steps * TAU, threads=threads)
        return state.seconds, state.psi.values

    return run


def timed(advance):
    def run(steps):
        began = time.perf_counter()
        state = advance(steps)
        return time.perf_counter() - began, numpy_solver.values(state)

    return run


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


def compile_c():
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(__file__).with_name("fftw_loop.c"), f"{folder}/loop.so"
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-lfftw3", "-o", target], check=True)
        return ctypes.CDLL(target)


def seconds_per_step(solvers, others=()):
    """The best of interleaved rounds, once all `solvers` are seen to agree."""
    answers = [solver(50)[1] for solver in solvers]
    for answer in answers[1:]:
        np.testing.assert_allclose(answer, answers[0], rtol=0, atol=1e-12)
    peers = [*solvers, *others]
    counts = [math.ceil(0.25 / (peer(50)[0] / 50)) for peer in peers]
    rounds = [
        [peer(n)[0] / n for peer, n in zip(peers, counts, strict=True)] for _ in range(ROUNDS)
    ]
    return np.min(rounds, axis=0)


def one_dimension():
    library, rows = compile_c(), []
    for m in 64, 128, 256, 1024:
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
problem = nlsw.Problem([("-pi", "pi")] * 3, "1/(3 + sin(x) + cos(y)*sin(z))", "cos(x + y + z)")
nlsw.solve(problem, eps=0.5, M=4, tau=0.01, t_end=0.03, method=sys.argv[1])
before = peak()
nlsw.solve(problem, eps=0.5, M=128, tau=0.01, t_end=0.03, method=sys.argv[1])
print((peak() - before) / (16 * 128**3))
"""


def memory():
    rows = []
    for method in "ewi-fp", "strang", "etdrk4":
        for _ in "compile", "measure":
            arrays = float(subprocess.check_output([sys.executable, "-c", MEMORY_PROBE, method]))
        rows.append([method, at_most(arrays, 16)])
    table("Growth of peak resident memory at 128³", ["Method", "Complex grid arrays ≤ 16"], rows)


if __name__ == "__main__":
    one_dimension()
    more_dimensions()
    memory()
