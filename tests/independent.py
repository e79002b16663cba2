"""Solutions that share no code with nlsw. All but `family` solve the paper's problem."""

import numpy as np
from scipy.integrate import solve_ivp


def paper_data(m, dtype=float):
    x = -np.pi + 2 * np.pi / m * np.arange(m)
    psi0, psi1 = 1 / (2 + np.cos(x) ** 2 + np.sin(x)), 1 / (2 + np.sin(x) ** 2 + np.cos(x))
    return psi0.astype(dtype), psi1.astype(dtype), np.fft.fftfreq(m, 1 / m).astype(dtype) ** 2


def runge_kutta(m, t_end, eps, alpha, p):
    """ψ and ψ_t by DOP853 on the second-order equation."""
    psi0, psi1, mu2 = paper_data(m)

    def rate(_, state):
        psi, psi_t = state[:m], state[m:]
        laplacian = np.fft.ifft(-mu2 * np.fft.fft(psi))
        return np.r_[psi_t, (1j * psi_t + laplacian - abs(eps * psi) ** (2 * p) * psi) / alpha]

    start = np.r_[psi0, psi1] + 0j
    end = solve_ivp(rate, (0, t_end), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return end[:m], end[m:]


def two_step_scheme(m, steps, tau, eps, alpha, *, d0_as_printed=False):
    """The scheme of the paper's section 2, coefficient by coefficient."""
    psi0, psi1, mu2 = paper_data(m)
    root = np.sqrt(1 + 4 * alpha * mu2)
    plus, minus, beta = (1 + root) / (2 * alpha), -2 * mu2 / (1 + root), root / alpha

    def sinc(s):
        return np.sinc(s / np.pi)

    def sigma(b):
        return np.exp(1j * b * tau / 2) * sinc(b * tau / 2)

    turn, half_turn = np.exp(1j * tau / alpha), np.exp(1j * tau / (2 * alpha))
    c0 = (plus * np.exp(1j * minus * tau) - minus * np.exp(1j * plus * tau)) / beta
    d0 = (-1j if d0_as_printed else 1) * tau * half_turn * sinc(tau * beta / 2)
    c, d = -turn, 2 * half_turn * np.cos(tau * beta / 2)
    size = eps**2 * tau / (alpha * beta)
    p = 1j * size * (sigma(plus) - sigma(minus))
    p_star = 1j * size * turn * (sigma(plus).conj() - sigma(minus).conj())
    fast = (1 - sigma(plus)) / plus
    slow = np.r_[-1j * tau / 2, (1 - sigma(minus[1:])) / minus[1:]]  # l = 0 is a special case
    q = -size * (fast - slow)
    q_star = -size * turn * (fast / np.exp(1j * plus * tau) - slow / np.exp(1j * minus * tau))

    fft = np.fft.fft
    before, f_before = fft(psi0), fft(abs(psi0) ** 2 * psi0)
    g_before = fft(2 * abs(psi0) ** 2 * psi1 + psi0**2 * psi1.conj())
    now = c0 * before + d0 * fft(psi1) + p * f_before + q * g_before
    for _ in range(steps - 1):
        psi = np.fft.ifft(now)
        f = fft(abs(psi) ** 2 * psi)
        g = (f - f_before) / tau
        after = c * before + d * now + p * f + q * g - p_star * f_before - q_star * g_before
        before, now, f_before, g_before = now, after, f, g
    return np.fft.ifft(now)


def extended_precision(m, steps, tau, eps):
    """The one-step form for α = 1 and p = 1, in long doubles. τ must be small."""
    psi0, psi1, mu2 = paper_data(m, np.longdouble)
    tau, root = np.longdouble(tau), np.sqrt(1 + 4 * mu2)
    beta = np.array([1 + root, 1 - root]) / 2
    z = 1j * tau * beta
    phi2 = np.ones_like(z)
    for k in range(20, 2, -1):
        phi2 = 1 + phi2 * z / k
    phi2 /= 2
    phi1 = 1 + z * phi2
    gain = 1j * np.longdouble(eps) ** 2 * tau * np.array([1 / root, -1 / root])
    turn, now, slope = z * phi1, gain * phi1, gain * phi2
    u, v = np.fft.fft(psi0), np.fft.fft(psi1)
    waves = np.array([-(beta[1] * u + 1j * v), beta[0] * u + 1j * v]) / root
    earlier = np.fft.fft(psi0**3 - 3 * tau * psi0**2 * psi1)
    for _ in range(steps):
        psi = np.fft.ifft(waves[0] + waves[1])
        f = np.fft.fft((psi.real**2 + psi.imag**2) * psi)
        waves += turn * waves + now * f + slope * (f - earlier)
        earlier = f
    return np.fft.ifft(waves[0] + waves[1])


def laplacian_matrix(m, length, walls):
    """The points with unknowns on (0, length), and the spectral second derivative as a matrix."""
    x = length / m * np.arange(int(walls), m)
    if walls:
        mu = np.pi / length * np.arange(1, m)
        basis = np.sin(np.outer(x, mu))
    else:
        mu = 2 * np.pi / length * np.arange(-m // 2, m // 2)
        basis = np.exp(1j * np.outer(x, mu))
    return x, (basis * -(mu**2)) @ np.linalg.inv(basis)


def family(shape, lengths, walls, psi0, psi1, potential, t_end, **c):
    """ψ and ψ_t by DOP853 for iγψ_t − αψ_tt + κΔψ − m²ψ − Vψ − g|ψ|^(2p)ψ = 0."""
    axes, matrices = zip(*map(laplacian_matrix, shape, lengths, [walls] * 3), strict=False)
    points = np.meshgrid(*axes, indexing="ij")
    v = c["mass_squared"] + potential(*points)

    def rest(psi):
        laplacian = sum(
            np.moveaxis(np.tensordot(matrix, psi, (1, axis)), 0, axis)
            for axis, matrix in enumerate(matrices)
        )
        return c["kappa"] * laplacian - (v + c["g"] * abs(psi) ** (2 * c["p"])) * psi

    def rate(_, state):
        psi, psi_t = state.reshape(2, *points[0].shape)
        if c["alpha"]:
            return np.ravel([psi_t, (1j * c["gamma"] * psi_t + rest(psi)) / c["alpha"]])
        return np.ravel([1j * rest(psi), 0 * psi_t])

    start = np.ravel([psi0(*points), psi1(*points)]) + 0j
    end = solve_ivp(rate, (0, t_end), start, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    psi, psi_t = end.reshape(2, *points[0].shape)
    return psi, psi_t if c["alpha"] else 1j * rest(psi)
