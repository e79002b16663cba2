"""Splittings: for j = 1, 2, …, the free flow for free[j] τ, then the kick for kick[j] τ.

The kick is the exact flow of W' = gain × F, which the equation names. The loop carries the
state just before a step's first kick, which joins the free flows of neighbouring steps. Where
a step begins and ends with a kick, those are joined instead, and the state still owes the last.
"""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from nlsw.solver.compiled import SWAPPED_FROM, CompiledMethod
from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, coefficient, force, give, load, mul_add, store, take
from nlsw.solver.kernels.plans import aligned_empty, is_vectorised
from nlsw.solver.kernels.runner import Runner
from nlsw.solver.kernels.terms import Term
from nlsw.solver.phi import expm1
from nlsw.solver.waves import Waves

PLUS, MINUS = range(2)
WEIGHT, TURN_ROW = range(2)


@Kernel
def _loop(plan: Any, state: Array, table: Array, steps: int) -> float:
    two, gain = plan.waves == 2, table.shape[1] - 1
    for i in range(plan.first, plan.last):
        plus = load(plan, state, i, PLUS)
        give(plan, i, plus + load(plan, state, i, MINUS) if two else plus)
    peak = 0.0
    for _ in range(steps):
        for stage in range(len(plan.constants)):
            peak = max(peak, force(plan, plan.constants[stage, WEIGHT]))
            turn = int(plan.constants[stage, TURN_ROW])
            for i in range(plan.first, plan.last):
                kick = take(plan, i)
                if two:
                    kick = coefficient(plan, table, i, gain) * kick
                total = load(plan, state, i, PLUS) + kick
                total = mul_add(coefficient(plan, table, i, turn + PLUS), total, total)
                store(plan, state, i, PLUS, total)
                if two:
                    minus = load(plan, state, i, MINUS) - kick
                    minus = mul_add(coefficient(plan, table, i, turn + MINUS), minus, minus)
                    store(plan, state, i, MINUS, minus)
                    total = total + minus
                give(plan, i, total)
    return peak


class Splitting(CompiledMethod):
    """A subclass gives `free`, `kick` and `order`."""

    free: ClassVar[tuple[float, ...]]
    kick: ClassVar[tuple[float, ...]]
    lead: ClassVar[float]
    """The free flow before the first kick."""
    stages: ClassVar[list[tuple[float, float]]]
    """Each kick that is not zero, and the free flow up to the next."""
    owed: ClassVar[float]
    """The kick that finishes a step, where the loop leaves it to the next."""
    loop = _loop

    def __init_subclass__(cls) -> None:
        flows, kicks = [0.0], []
        for free, kick in zip(cls.free, cls.kick, strict=True):
            flows[-1] += free
            if kick:
                kicks.append(kick)
                flows.append(0.0)
        cls.lead = flows.pop(0)
        flows[-1] += cls.lead
        cls.owed = 0.0
        if len(kicks) > 1 and not (cls.lead or flows[-1]):
            cls.owed, _ = kicks.pop(), flows.pop()
            kicks[0] += cls.owed
        cls.stages = list(zip(kicks, flows, strict=True))
        cls.transforms = 2 * len(kicks)

    @property
    def flows(self) -> list[float]:
        return sorted({flow for _, flow in self.stages} | ({0.0} if self.owed else set()))

    def term(self) -> Term:
        return self.system.equation.kick.of(self.system, self.layout, self.tau)

    def constants(self) -> list[tuple[float, ...]]:
        return [self._stage(kick, flow) for kick, flow in self.stages]

    def _stage(self, kick: float, flow: float) -> tuple[float, ...]:
        return kick, self.wave_count * self.flows.index(flow)

    def _kicked(self, state: Array, weight: float) -> Array:
        """It may overwrite `state`."""
        constants = np.array([self._stage(weight, 0.0)], float)
        plans = [plan._replace(constants=constants) for plan in self.run.plans]
        return Runner(self.loop, plans, self.run.table)(state, 1)[0]

    def packed(self, rows: list[Array]) -> Array:
        state = super().packed(rows)
        return self._kicked(state, -self.owed) if self.owed else state

    def lasting_rows(self, states: Array) -> Iterable[Array]:
        if self.owed:
            states, owing = aligned_empty(states.shape), states
            states[...] = owing
            for state in states:
                state[...] = self._kicked(state, self.owed)
        return super().lasting_rows(states)

    def coefficients(self, waves: Waves) -> list[Array]:
        turns = [row for flow in self.flows for row in expm1(flow * self.z(waves))]
        return [*turns, self.tau * waves.gain[PLUS]] if self.wave_count == 2 else turns

    def _turns(self, share: float) -> Sequence[Array]:
        return self.per_mode(lambda waves: list(np.exp(share * self.z(waves))))

    def _flowed(self, rows: list[Array], share: float) -> list[Array]:
        grid = self.system.grid
        swapped = grid.size >= SWAPPED_FROM and len(grid.shape) == 1 and is_vectorised(grid)
        for row, turn in zip(rows, map(self.layout.spread, self._turns(share)), strict=True):
            np.multiply(*((turn, row) if swapped else (row, turn)), out=row)
        return rows

    def rows(self, amplitudes: list[Array], psi: Array, psi_t: Array) -> list[Array]:
        return self._flowed(amplitudes, self.lead) if self.lead else amplitudes

    def amplitudes(self, rows: list[Array]) -> list[Array]:
        return self._flowed(rows, -self.lead) if self.lead else rows

    def shares(self) -> list[Array | None]:
        return [*self._turns(-self.lead)] if self.lead else super().shares()


class Lie(Splitting):
    order = 1
    free, kick = (0, 1), (1, 0)


class Strang(Splitting):
    order = 2
    free, kick = (1 / 2, 1 / 2), (1, 0)
