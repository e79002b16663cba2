"""The base of integrators whose whole time loop is compiled."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel
from nlsw.solver.kernels.layout import layout_for
from nlsw.solver.method import Method
from nlsw.solver.system import System, Waves


class CompiledMethod(Method):
    """A subclass gives its per-mode coefficients, its loop, and the rows of its state."""

    loop: ClassVar[Kernel]
    """loop(plan, state, table, steps) advances in place and returns the largest |ψ|²."""
    lasting_rows: ClassVar[int] = 2
    """Any further rows of the state are scratch space for the loop."""

    def __init__(self, system: System, tau: float) -> None:
        super().__init__(system, tau)
        self.layout = layout_for(system)
        self.waves = Waves(self.layout.mu2, system.alpha)
        self.z = 1j * tau * self.waves.frequency
        self.table = self.layout.table(self.coefficients())

    def coefficients(self) -> list[Array]:
        """The rows of the loop's table, computed from `self.z` and `self.waves`."""
        raise NotImplementedError

    def rows(self, amplitudes: Array, psi: Array, psi_t: Array) -> list[Array]:
        """The rows of the state, from (W⁺, W⁻) and the values on the grid."""
        raise NotImplementedError

    def amplitudes(self, rows: Array) -> Array:
        """(W⁺, W⁻), from a copy of the lasting rows."""
        raise NotImplementedError

    def shares(self) -> list[Array | None]:
        """The factor of each lasting row in ψ̂, like a row of the table; None stands for 1."""
        return [None] * self.lasting_rows

    def start(self, psi: Array, psi_t: Array) -> Array:
        return self.layout.pack(self.rows(super().start(psi, psi_t), psi, psi_t))

    def fields(self, state: Array) -> tuple[Array, Array]:
        return super().fields(self.amplitudes(self.layout.unpack(state[:, : self.lasting_rows])))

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

    def sample(self, state: Array, strides: Sequence[int]) -> tuple[Array, float, Array]:
        """As `advance` by each of `strides` in turn, with the stack of ψ̂ after each."""
        run, loop, table, peak = self.layout.run, self.loop, self.table, 0.0
        if len(strides) == 1:
            state, peak = run(loop, state, table, strides[0])
            return state, math.sqrt(peak), self.modes(state[None])
        states = np.empty((len(strides), *state.shape), complex)
        for k, steps in enumerate(strides):
            state, reached = run(loop, state, table, steps)
            states[k], peak = state, max(peak, reached)
        return state, math.sqrt(peak), self.modes(states)
