"""The conservative Crank–Nicolson finite-difference scheme.

With a = ψⁿ⁺¹, b = ψⁿ⁻¹, central differences δ and G(ρ) = ρ^(p+1)/(p+1):

    i δ_t ψⁿ − α δ_t² ψⁿ + [κ δ_x² − V − g (G(|a|²) − G(|b|²))/(|a|² − |b|²)] (a + b)/2 = 0.

The unknown is v = (a − ψⁿ)/τ, found by fixed-point iteration to round-off. δ_x² is diagonal in
the grid's transform, which solves the linear part. ψ¹ comes from one exponential Euler step,
which unlike a Taylor step stays bounded as α → 0.
"""

import math
from typing import Any

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, transform
from nlsw.solver.kernels.plans import Job
from nlsw.solver.kernels.terms import Power
from nlsw.solver.layouts.library import LibraryLayout
from nlsw.solver.method import Method
from nlsw.solver.norms import squared
from nlsw.solver.phi import phi
from nlsw.solver.problem import Problem
from nlsw.solver.system import System

_ITERATIONS = 200
_TOLERANCE = 1e-14


@Kernel
def _loop(plan: Any, state: Array, table: Array, tau: float, steps: int) -> float:
    work, term, peak = plan.work, plan.term, 0.0
    psi, before, after, known = state[0], state[1], state[2], state[3]
    for _ in range(steps):
        for j in range(len(work)):
            psi[j] += tau * after[j]
            before[j], after[j] = after[j], 2 * after[j] - before[j]
            work[j] = psi[j]
            peak = max(peak, psi[j].real ** 2 + psi[j].imag ** 2)
        transform(plan, True)
        for j in range(len(work)):
            known[j], work[j] = table[0, j] * work[j], before[j]
        transform(plan, True)
        for j in range(len(work)):
            known[j] += table[1, j] * work[j]
        for _iteration in range(_ITERATIONS):
            for j in range(len(work)):
                a, b = psi[j] + tau * after[j], psi[j] - tau * before[j]
                new, old = a.real**2 + a.imag**2, b.real**2 + b.imag**2
                quotient, power = 1.0, 1.0
                for _degree in range(term.p):
                    power *= old
                    quotient = quotient * new + power
                if len(term.potential):
                    quotient = term.strength * quotient + term.scale * term.potential[j]
                work[j] = quotient * (a + b)
            transform(plan, True)
            for j in range(len(work)):
                work[j] = known[j] + table[2, j] * work[j]
            transform(plan, False)
            change, size = 0.0, 0.0
            for j in range(len(work)):
                difference, after[j] = work[j] - after[j], work[j]
                change += difference.real**2 + difference.imag**2
                size += work[j].real ** 2 + work[j].imag ** 2
            if change <= _TOLERANCE**2 * (size + peak):
                break
        else:
            return math.inf
    return peak


class Cnfd(Method):
    """The state holds ψⁿ, the differences to the steps before and after, and one spare row."""

    order = 2
    space_order = 2
    eps_order = "-beta"  # the free waves are not exact, so the error grows with the end time
    dimensions = (1,)
    transforms = 12

    @classmethod
    def objection(cls, problem: Problem) -> str:
        return "" if problem.equation == "nlsw" else "needs the equation nlsw"

    def __init__(self, system: System, tau: float) -> None:
        super().__init__(system, tau)
        grid, inertia = system.grid, system.alpha / tau
        self.mu2 = (2 / grid.h * np.sin(grid.wave_numbers[0] * grid.h / 2)) ** 2
        symbol, strength = (
            system.equation.stiffness(self.mu2),
            system.coupling / (2 * (system.p + 1)),
        )
        self.potential = np.zeros(0) if system.potential is None else system.potential
        job = Job(Power(system.p, strength, 1 / 2, self.potential), 2, np.zeros((0, 0)))
        (self.plan,) = LibraryLayout(grid).plans(job, threads=1)
        stiffness = inertia + tau * symbol / 2
        # Without a potential the term's strength is left to the table.
        nonlinear = np.full(grid.shape, 1 if len(self.potential) else strength)
        sources = np.array([symbol, -0.5j - stiffness, nonlinear])
        self.table = sources / ((0.5j - stiffness) * grid.size * grid.multiplicity)

    def start(self, psi: Array, psi_t: Array) -> Array:
        grid, waves = self.system.grid, self.system.equation.waves(self.mu2)
        psi_hat = grid.forward(psi)
        rate = 1j * waves.frequency * waves.split(psi_hat, grid.forward(psi_t))
        rate += waves.gain * self.system.force(psi_hat)
        after = grid.backward((phi(1, 1j * self.tau * waves.frequency) * rate).sum(axis=0))
        return np.array([psi, 2 * psi_t - after, after, np.zeros_like(psi)])

    def fields(self, state: Array) -> tuple[Array, Array]:
        return state[0].copy(), (state[1] + state[2]) / 2

    def invariants(self, state: Array) -> tuple[float, float]:
        system, grid = self.system, self.system.grid
        psi, velocity = state[0], state[2]
        levels = np.array([psi, psi + self.tau * velocity])
        density = squared(levels)
        mass = density.mean() - 2 * system.alpha * (psi.conj() * velocity).imag.mean()
        # A Dirichlet grid starts with its zero boundary value, so wrapping round suits it too.
        gradient = squared(np.roll(levels, -1, axis=1) - levels).mean() / grid.h**2
        potential = system.coupling * (density ** (system.p + 1)).mean() / (system.p + 1)
        if len(self.potential):
            potential += (self.potential * density).mean()
        gradient *= system.equation.dispersion
        energy = system.alpha * squared(velocity).mean() + gradient + potential
        return grid.lengths[0] * float(mass), grid.lengths[0] * float(energy)

    def advance(self, state: Array, steps: int) -> tuple[Array, float]:
        return state, math.sqrt(_loop(self.plan, state, self.table, self.tau, steps))
