"""Runs a compiled loop on one thread for each of its plans."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel
from nlsw.solver.kernels.plans import CACHE_LINE, aligned_empty


class Runner:
    def __init__(self, loop: Kernel, plans: list[Any], table: Array) -> None:
        self.loop, self.plans, self.table = loop, plans, table
        self._aligned: Array | None = None

    def __call__(self, state: Array, steps: int) -> tuple[Array, float]:
        """The state `steps` later, and the largest |ψ|² met. It may overwrite `state`."""
        if state is not self._aligned:
            if state.ctypes.data % CACHE_LINE:
                state, unaligned = aligned_empty(state.shape), state
                state[...] = unaligned
            self._aligned = state
        if len(self.plans) == 1:
            return state, self.loop.compiled(self.plans[0], state, self.table, steps)
        # The threads wait for each other inside the loop, so all must enter it or none.
        gate: Future[None] = Future()

        def share(plan: Any) -> float:
            gate.result()
            return self.loop(plan, state, self.table, steps)

        with ThreadPoolExecutor(len(self.plans)) as pool:
            try:
                peaks = pool.map(share, self.plans)
                gate.set_result(None)
            finally:
                gate.cancel()
            return state, max(peaks)
