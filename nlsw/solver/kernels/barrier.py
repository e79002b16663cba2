"""A barrier for threads that share one compiled loop."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from nlsw.solver.grid import Array
from nlsw.solver.kernels.options import inlined

_yield_core = types.ExternalFunction("sched_yield", types.int32())


@intrinsic
def _fetch_add(typing: Any, counter: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, values[1], "seq_cst")

    return types.int64(counter, types.int64), generate


@inlined
def wait_for_all(arrivals: Array, threads: int) -> None:
    if threads > 1:
        complete = (_fetch_add(arrivals, 1) // threads + 1) * threads
        while _fetch_add(arrivals, 0) < complete:
            _yield_core()
