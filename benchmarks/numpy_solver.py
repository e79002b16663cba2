"""EWI-FP for p = 1 and α = 1 on (−π, π)^d, as one would write it in plain NumPy."""

import math
from functools import reduce

import numpy as np


def paper_data(shape):
    """The paper's initial data, as a product over the axes."""
    axes = [-np.pi + 2 * np.pi / m * np.arange(m) for m in shape]
    psi0 = reduce(np.multiply.outer, [1 / (2 + np.cos(x) ** 2 + np.sin(x)) for x in axes])
    psi1 = reduce(np.multiply.outer, [1 / (2 + np.sin(x) ** 2 + np.cos(x)) for x in axes])
    return psi0 + 0j, psi1 + 0j


def set_up(shape, eps, tau):
    """The state (W⁺, W⁻, last F) and six rows of coefficients, for unscaled forward transforms."""
    psi0, psi1 = paper_data(shape)
    mu2 = reduce(np.add.outer, [np.fft.fftfreq(m, 1 / m) ** 2 for m in shape])
    root = np.sqrt(1 + 4 * mu2)
    beta = np.array([1 + root, 1 - root]) / 2
    z = 1j * tau * beta
    safe = np.where(abs(z) < 0.1, 1, z)
    series = sum(z**k / math.factorial(k + 2) for k in range(10))
    phi2 = np.where(abs(z) < 0.1, series, (np.exp(safe) - 1 - safe) / safe**2)
    phi1 = 1 + z * phi2
    gain = 1j * eps**2 * tau * np.array([1 / root, -1 / root])
    u, v = np.fft.fftn(psi0), np.fft.fftn(psi1)
    rate = 2 * abs(psi0) ** 2 * psi1 + psi0**2 * psi1.conj()
    earlier = np.fft.fftn(abs(psi0) ** 2 * psi0 - tau * rate)
    state = np.array([-(beta[1] * u + 1j * v) / root, (beta[0] * u + 1j * v) / root, earlier])
    return state, np.concatenate([z * phi1, gain * (phi1 + phi2), -gain * phi2])


def stepper(fft, table):
    """One step, for NumPy's or JAX's `fft` module."""
    turn_plus, turn_minus, now_plus, now_minus, then_plus, then_minus = table
    forward, backward = (fft.fft, fft.ifft) if turn_plus.ndim == 1 else (fft.fftn, fft.ifftn)

    def step(plus, minus, earlier):
        psi = backward(plus + minus)
        f = forward((psi.real**2 + psi.imag**2) * psi)
        return (
            plus + (turn_plus * plus + now_plus * f + then_plus * earlier),
            minus + (turn_minus * minus + now_minus * f + then_minus * earlier),
            f,
        )

    return step


def advance(state, table, steps):
    step = stepper(np.fft, table)
    for _ in range(steps):
        state = step(*state)
    return state


def values(state):
    return np.fft.ifftn(np.asarray(state[0]) + np.asarray(state[1]))
