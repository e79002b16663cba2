"""One case, solved in this process."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from nlsw.errors import InputError
from nlsw.solver.grid import shape_from_points, shape_from_spacing
from nlsw.solver.problem import Problem, grid_of, positive, real
from nlsw.solver.registry import registered_name, require_dimension
from nlsw.solver.trajectory import March, Trajectory, whole_steps

if TYPE_CHECKING:
    import xarray as xr


def solve(
    problem: Problem,
    *,
    eps: float | str,
    tau: float | str,
    t_end: float | str,
    M: int | Sequence[int] | None = None,
    h: float | str | None = None,
    method: str = "ewi-fp",
    threads: int = 1,
) -> "xr.Dataset":
    """ψ and ψ_t at `t_end`, on `M` points per axis or with spacing `h`.

    If `tau` does not divide `t_end`, the next whole number of steps is taken. The attributes give
    `tau_used`, `steps`, `mass`, `energy`, their drifts, `max_abs`, `seconds` and `status`, which
    is "ok", or "diverged" with NaN fields. `threads` speeds up large 2D and 3D transforms.
    """
    import xarray as xr

    if M is not None and h is None:
        shape = shape_from_points(problem.domain, M)
    elif h is not None and M is None:
        shape = shape_from_spacing(problem.domain, positive("h", h))
    else:
        raise InputError("give either M or h")
    method = registered_name(method)
    require_dimension(method, len(shape))
    eps, tau, t_end = positive("eps", eps), positive("tau", tau), real("t_end", t_end)
    steps, tau_used = whole_steps(positive("t_end", t_end), tau) if t_end else (0, tau)
    grid = grid_of(problem, shape)
    march = March(Trajectory(problem, eps, grid, tau_used, method), threads=max(1, threads))
    while not march.reached(steps):
        march.advance_block(steps)
    psi, psi_t, vitals = march.observe()
    measured = ("mass", "energy", "mass_drift", "energy_drift", "max_abs", "seconds")
    return xr.Dataset(
        {"psi": (list(grid.points), psi), "psi_t": (list(grid.points), psi_t)},
        coords=grid.points,
        attrs={"method": method, "eps": eps, "t_end": t_end, "tau_used": tau_used, "steps": steps}
        | {name: getattr(vitals, name) for name in measured}
        | {"status": "diverged" if vitals.diverged else "ok"},
    )
