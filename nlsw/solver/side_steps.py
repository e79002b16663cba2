"""Many short steps at once, each of its own length, to land between a reference's steps."""

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.phi import phi
from nlsw.solver.system import System
from nlsw.solver.waves import Waves


def side_steps(system: System, waves: Waves, amplitudes: Array, lengths: Array) -> Array:
    """ψ̂ after one step of `etdrk4`. `amplitudes` has the waves first, and then the stack."""
    tau = lengths.reshape(-1, *[1] * len(system.grid.shape))
    z, gain = 1j * (tau * waves.frequency[:, None]), tau * waves.gain[:, None]
    both = np.array([z, z / 2])
    third = phi(3, both)
    second = 1 / 2 + both * third
    first = 1 + both * second
    half, q = np.exp(both[1]), gain * first[1] / 2
    phi1, phi2, phi3 = first[0], second[0], third[0]

    # Temporaries stand first: NumPy would move a large one there, and change a product's last bit.
    free = half * amplitudes
    f = system.force(amplitudes.sum(axis=0))
    a = free + q * f
    f_a = system.force(a.sum(axis=0))
    f_b = system.force((free + q * f_a).sum(axis=0))
    f_c = system.force((half * a + (2 * f_b - f) * q).sum(axis=0))
    driven = (phi1 - 3 * phi2 + 4 * phi3) * f + (2 * phi2 - 4 * phi3) * (f_a + f_b)
    return (half * free + (driven + (4 * phi3 - phi2) * f_c) * gain).sum(axis=0)
