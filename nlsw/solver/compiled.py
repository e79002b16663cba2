"""The base of integrators whose whole time loop is compiled."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel
from nlsw.solver.kernels.layout import layout_class
from nlsw.solver.kernels.plans import Job
from nlsw.solver.kernels.terms import Power, Term
from nlsw.solver.method import Method
from nlsw.solver.side_steps import side_steps
from nlsw.solver.system import System
from nlsw.solver.waves import Waves


class CompiledMethod(Method):
    """A subclass gives its per-mode coefficients, its loop, and the rows of its state."""

    loop: ClassVar[Kernel]
    """loop(plan, state, table, steps) advances in place and returns the largest |ψ|²."""
    history_rows: ClassVar[int] = 0
    """The rows of the state that last, after one for each wave. Any others are scratch space."""
    smooth: ClassVar[bool] = True
    """Whether it is meant for smooth solutions, so that `etdrk4` may finish a step for it."""

    def __init__(self, system: System, tau: float) -> None:
        super().__init__(system, tau)
        self.layout = layout_class(system.grid)(system.grid)
        self.waves = system.equation.waves(self.layout.mu2)
        self.z = 1j * tau * self.waves.frequency
        self.lasting_rows = len(self.z) + self.history_rows
        constants = np.array(self.constants(), float, ndmin=2)
        self.layout.prepare(Job(self.term(), len(self.z), constants), system.threads)
        self.table = self.layout.table(self.coefficients())

    def term(self) -> Term:
        """What the loop's `force` evaluates."""
        return Power.of(self.system, self.layout, self.tau)

    def constants(self) -> list[tuple[float, ...]]:
        """The rows of the loop's `plan.constants`."""
        return []

    def coefficients(self) -> list[Array]:
        """The rows of the loop's table, computed from `self.z` and `self.waves`."""
        raise NotImplementedError

    def rows(self, amplitudes: Array, psi: Array, psi_t: Array) -> list[Array]:
        """The rows of the state, from the waves' amplitudes and the values on the grid."""
        raise NotImplementedError

    def amplitudes(self, rows: Array) -> Array:
        """The waves' amplitudes, from a copy of the lasting rows. Each row may be a stack."""
        raise NotImplementedError

    def shares(self) -> list[Array | None]:
        """The factor of each lasting row in ψ̂, like a row of the table; None stands for 1."""
        return [None] * self.lasting_rows

    @cached_property
    def _every_wave(self) -> Waves:
        return (
            self.system.waves
            if len(self.z) == 2
            else self.system.equation.waves(self.system.grid.mu2)
        )

    def start(self, psi: Array, psi_t: Array) -> Array:
        grid = self.system.grid
        amplitudes = self._every_wave.split(grid.forward(psi), grid.forward(psi_t))
        return self.layout.pack(self.rows(amplitudes, psi, psi_t))

    def fields(self, state: Array) -> tuple[Array, Array]:
        amplitudes = self.amplitudes(self.layout.unpack(state[:, : self.lasting_rows]))
        return self.system.fields(self._every_wave, amplitudes)

    def advance(self, state: Array, steps: int) -> tuple[Array, float]:
        state, peak = self.layout.run(self.loop, state, self.table, steps)
        return state, math.sqrt(peak)

    @cached_property
    def _shares(self) -> list[Array | None]:
        return [None if s is None else self.layout.spread(s) for s in self.shares()]

    def modes(self, states: Array) -> Array:
        """ψ̂ of each of a stack of states."""
        total = None
        for row, share in enumerate(self._shares):
            part = self.layout.row(states, row)
            if share is not None:
                part *= share
            total = part if total is None else np.add(total, part, out=total)
        assert total is not None
        return total

    def modes_beyond(self, states: Array, shares: Array) -> Array:
        """ψ̂ at these shares of a step after each of a stack of states, to fourth order."""
        rows = np.array([self.layout.row(states, row) for row in range(self.lasting_rows)])
        return side_steps(self.system, self._every_wave, self.amplitudes(rows), self.tau * shares)

    def gather(self, state: Array, strides: Sequence[int]) -> tuple[Array, float, Array]:
        """As `advance` by each of `strides` in turn, with the stack of the states after each."""
        run, loop, table, peak = self.layout.run, self.loop, self.table, 0.0
        if len(strides) == 1:
            state, peak = run(loop, state, table, strides[0])
            return state, math.sqrt(peak), state[None]
        states = np.empty((len(strides), *state.shape), complex)
        for k, steps in enumerate(strides):
            state, reached = run(loop, state, table, steps)
            states[k], peak = state, max(peak, reached)
        return state, math.sqrt(peak), states
