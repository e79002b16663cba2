"""Many short steps at once, each of its own length, to land between a reference's steps."""

import math

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.system import System
from nlsw.solver.waves import Waves

# So many points at a time keep the temporaries in the cache. It also keeps NumPy from reusing
# them, which swaps factors and would make a row's last bit depend on its company.
_POINTS = 2048
_SERIES = [(-1) ** (n // 2) / math.factorial(n + 3) for n in range(16)]


def side_steps(system: System, waves: Waves, amplitudes: Array, lengths: Array) -> Array:
    """ψ̂ after one step of `etdrk4`. `amplitudes` has the waves first, and then the stack."""
    count = max(1, _POINTS // system.grid.size)
    parts = (slice(first, first + count) for first in range(0, len(lengths), count))
    return np.concatenate([_step(system, waves, amplitudes[:, k], lengths[k]) for k in parts])


def _phi3(x: Array, turn: Array) -> Array:
    """φ₃(ix), given e^(ix). Real arithmetic makes it several times faster than `phi`."""
    square, small = x * x, np.abs(x) < 1
    real, imag = _SERIES[-2], _SERIES[-1]
    for n in range(len(_SERIES) - 4, -1, -2):
        real, imag = real * square + _SERIES[n], imag * square + _SERIES[n + 1]
    cube, result = np.where(small, 1, square * x), np.empty(x.shape, complex)
    result.real = np.where(small, real, (x - turn.imag) / cube)
    result.imag = np.where(small, imag * x, (turn.real - 1 + square / 2) / cube)
    return result


def _step(system: System, waves: Waves, amplitudes: Array, lengths: Array) -> Array:
    tau = lengths.reshape(-1, *[1] * len(system.grid.shape))
    x, gain = tau * waves.frequency[:, None], tau * waves.gain[:, None]
    z, half = 1j * x, np.exp(0.5j * x)
    phi3 = _phi3(x, half * half)
    phi2 = z * phi3 + 1 / 2
    phi1 = z * phi2 + 1
    # φ₁(z/2)/2, in the form that cancels nothing
    q = np.where(np.abs(x) < 1, phi1 / (1 + half), (half - 1) / np.where(x, z, 1)) * gain

    free = half * amplitudes
    f = system.force(amplitudes.sum(axis=0))
    a = q * f + free
    f_a = system.force(a.sum(axis=0))
    f_b = system.force((q * f_a + free).sum(axis=0))
    f_c = system.force((half * a + (2 * f_b - f) * q).sum(axis=0))
    middle = f_a + f_b
    driven = phi1 * f + (2 * middle - 3 * f - f_c) * phi2 + 4 * (f - middle + f_c) * phi3
    return (half * free + driven * gain).sum(axis=0)
