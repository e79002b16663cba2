"""The base of integrators whose whole time loop is compiled."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, ClassVar, TypeVar

import numpy as np

from nlsw.solver.equations import Equation
from nlsw.solver.grid import SMALL_GRID, Array
from nlsw.solver.kernels import Kernel
from nlsw.solver.kernels.plans import Job, useful_threads
from nlsw.solver.kernels.runner import Runner
from nlsw.solver.kernels.terms import Power, Term
from nlsw.solver.layouts import layout_for
from nlsw.solver.layouts.layout import PIECE, Layout, pieces
from nlsw.solver.layouts.library import LibraryLayout
from nlsw.solver.method import Method
from nlsw.solver.side_steps import side_steps
from nlsw.solver.system import System
from nlsw.solver.waves import Waves

# A complex product's last bit depends on the order of its factors. The results of format 1 have
# two of them swapped from this many modes on, where NumPy reuses the second as a temporary.
SWAPPED_FROM = 8192
T = TypeVar("T")


@lru_cache(maxsize=16)
def _shared(kind: Any, equation: Equation, layout: Layout, tau: float) -> dict[str, Any]:
    """What has been worked out for these, whatever ε is; and under "start", for the last data."""
    return {}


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
        self.layout = layout_for(system.grid)
        small = system.grid.size <= SMALL_GRID
        kind: Any = type(self)
        self._known = _shared(kind, system.equation, self.layout, tau) if small else {}
        self._whole = self.layout.mu2.size <= PIECE
        # Those of `layout.mu2` if they are few, or else a sample that shows their kind
        mu2 = self.layout.mu2 if self._whole else np.zeros(1)
        self._waves = self.once("waves", lambda: system.equation.waves(mu2))
        self.wave_count = len(self._waves.frequency)
        constants = np.array(self.constants(), float, ndmin=2)
        table = self.once(
            "table", lambda: self.layout.table(partial(self.per_mode, self.coefficients))
        )
        threads = min(system.threads, useful_threads(system.grid))
        plans = self.layout.plans(Job(self.term(), self.wave_count, constants), threads)
        self.run = Runner(self.loop, plans, table)

    def once(self, name: str, compute: Callable[[], T]) -> T:
        """Of what depends on the linear equation, the grid and τ alone, and is never changed."""
        if name not in self._known:
            self._known[name] = compute()
        return self._known[name]

    def per_mode(
        self, function: Callable[[Waves], Sequence[Array]], mu2: Array | None = None
    ) -> list[Array]:
        """The rows that `function` gives for the waves of `layout.mu2`, or of a part of it."""
        if self._whole:
            return list(function(self._waves))
        mu2 = self.layout.mu2 if mu2 is None else mu2
        rows: list[Array] = []
        for piece in pieces(mu2.size, mu2.size):
            parts = function(self.system.equation.waves(mu2.ravel()[piece]))
            rows = rows or [np.empty(mu2.size, complex) for _ in parts]
            for row, part in zip(rows, parts, strict=True):
                row[piece] = part
        return [row.reshape(mu2.shape) for row in rows]

    def z(self, waves: Waves) -> Array:
        return 1j * self.tau * waves.frequency

    def term(self) -> Term:
        """What the loop's `force` evaluates."""
        return Power.of(self.system, self.layout, self.tau)

    def constants(self) -> list[tuple[float, ...]]:
        """The rows of the loop's `plan.constants`."""
        return []

    def coefficients(self, waves: Waves) -> list[Array]:
        """The rows of the loop's table."""
        raise NotImplementedError

    def rows(self, amplitudes: list[Array], psi: Array, psi_t: Array) -> list[Array]:
        """The rows of the state, from the waves' amplitudes and the values on the grid."""
        raise NotImplementedError

    def amplitudes(self, rows: list[Array]) -> list[Array]:
        """The waves' amplitudes, from a copy of the lasting rows. Each row may be a stack."""
        return rows

    def shares(self) -> list[Array | None]:
        """The factor of each lasting row in ψ̂, like a row of the table; None stands for 1."""
        return [None] * self.wave_count

    @property
    def _every_wave(self) -> Waves:
        return self.once("every wave", lambda: self.system.equation.waves(self.system.grid.mu2))

    def _waves_in_pieces(self) -> Iterator[tuple[slice, Waves]]:
        """For slabs along the first axis, so that a large grid's are never held at once."""
        grid = self.system.grid
        if grid.size <= SMALL_GRID:
            yield slice(None), self._every_wave
            return
        mu2 = grid.mu2
        for piece in pieces(len(mu2), grid.size):
            yield piece, self.system.equation.waves(mu2[piece])

    def start(self, psi: Array, psi_t: Array) -> Array:
        return self.packed(self.start_rows(psi, psi_t))

    def packed(self, rows: list[Array]) -> Array:
        return self.layout.pack(rows)

    def start_rows(self, psi: Array, psi_t: Array) -> list[Array]:
        if self.system.grid.size > SMALL_GRID:
            return self.rows(self._split(psi, psi_t), psi, psi_t)
        # The data seldom change with ε.
        data, known = (psi.tobytes(), psi_t.tobytes()), self._known.get("start")
        if not known or known[0] != data:
            known = self._known["start"] = data, self._split(psi, psi_t)
        return self.rows([amplitude.copy() for amplitude in known[1]], psi, psi_t)

    def _split(self, psi: Array, psi_t: Array) -> list[Array]:
        amplitudes = [self.system.grid.forward(field) for field in (psi, psi_t)[: self.wave_count]]
        for piece, waves in self._waves_in_pieces():
            split = waves.split(amplitudes[0][piece], amplitudes[-1][piece])
            for amplitude, part in zip(amplitudes, split, strict=True):
                amplitude[piece] = part
        return amplitudes

    def adopt(self, state: Array) -> Array:
        """A stored state in today's layout. Format 1 used the library's for more grids."""
        if state.shape[2] > 1 or isinstance(self.layout, LibraryLayout):
            return state
        rows = LibraryLayout(self.system.grid).unpack(state[None], range(state.shape[1]))
        return self.layout.pack(list(rows[:, 0]))

    def fields(self, state: Array) -> tuple[Array, Array]:
        rows = [row[0] for row in self.lasting_rows(state[None])]
        rows = self.amplitudes(rows)
        hats = rows if len(rows) == 2 else [*rows, np.empty_like(rows[0])]
        for piece, waves in self._waves_in_pieces():
            hats[0][piece], hats[1][piece] = waves.join(np.array([row[piece] for row in rows]))
        del rows
        # Popping frees each large array as soon as it is transformed.
        psi, psi_t = (self.system.grid.backward(hats.pop(0)) for _ in range(2))
        return psi, self.system.driven(self._waves, psi, psi_t)

    def lasting_rows(self, states: Array) -> Iterable[Array]:
        """The lasting rows of a stack of states, as new stacks on the grid."""
        rows = range(self.wave_count + self.history_rows)
        if len(states) * self.system.grid.size <= SMALL_GRID:
            return self.layout.unpack(states, rows)
        return (self.layout.unpack(states, rows[row : row + 1])[0] for row in rows)

    def advance(self, state: Array, steps: int) -> tuple[Array, float]:
        state, peak = self.run(state, steps)
        return state, math.sqrt(peak)

    def gather(self, state: Array, strides: Sequence[int]) -> tuple[Array, float, Array]:
        """As `advance` by each of `strides` in turn, with the stack of the states after each."""
        if len(strides) == 1:
            state, peak = self.advance(state, strides[0])
            return state, peak, state[None]
        states, peak = np.empty((len(strides), *state.shape), complex), 0.0
        for k, steps in enumerate(strides):
            state, reached = self.run(state, steps)
            states[k], peak = state, max(peak, reached)
        return state, math.sqrt(peak), states

    def modes(self, states: Array) -> Array:
        """ψ̂ of each of a stack of states."""
        total = None
        for part, share in zip(
            self.lasting_rows(states), self.once("shares", self.shares), strict=True
        ):
            if share is not None:
                part *= self.layout.spread(share)
            total = part if total is None else np.add(total, part, out=total)
        assert total is not None
        return total

    def modes_beyond(self, states: Array, shares: Array) -> Array:
        """ψ̂ at these shares of a step after each of a stack of states, to fourth order."""
        amplitudes = np.array(self.amplitudes(list(self.lasting_rows(states))))
        return side_steps(self.system, self._every_wave, amplitudes, self.tau * shares)
