"""What was asked, in words and symbols: the equation, the data and the claim of each sweep."""

from collections.abc import Iterator

from nlsw.measure.settings import SweepSetting
from nlsw.notation import SYMBOLS, assignments, power_text, value_text
from nlsw.report.content import Statement
from nlsw.report.wording import judged_error
from nlsw.solver.description import statement
from nlsw.solver.grid import AXES
from nlsw.study.cases import Study

_MOST_CLAIMS = 6


def _signed(value: float) -> str:
    return f"−{value_text(-value)}" if value < 0 else value_text(value)


def _equation(setting: SweepSetting, varied: list[str]) -> Statement:
    problem = setting.problem
    box = " × ".join(f"[{_signed(left)}, {_signed(right)}]" for left, right in problem.domain)
    walls = "periodic" if problem.boundary == "periodic" else "zero on the boundary"
    where = f"for {', '.join(AXES[: len(problem.domain)])} in {box}, {walls}"
    title = setting.equation.title
    words = f"{title[0].upper()}{title[1:]}, {where}:"
    return Statement("Equation", words, [statement(problem, varied)])


def _bound(setting: SweepSetting) -> str:
    def power(axis: str) -> str:
        order, symbol = setting.claimed(axis), SYMBOLS[axis]
        return "" if order == 0 else symbol if order == 1 else power_text(symbol, order or 0)

    terms = []
    if "h" in setting.axes:
        terms.append("every power of h" if setting.claimed("h") is None else power("h"))
    if {"tau", "eps"} & set(setting.axes):
        factors = [power(axis) for axis in ("eps", "tau") if axis in setting.axes]
        terms.append(" ".join(filter(None, factors)) or "1")
    where = assignments(setting.identity, [*setting.sweep.listed, "beta"])
    return f"error ≲ {' + '.join(terms)}  for {where}"


def _claim(settings: list[SweepSetting]) -> Iterator[Statement]:
    first, sweep = settings[0], settings[0].sweep
    bounds = [_bound(setting) for setting in settings if setting.axes]
    more = [f"and {len(bounds) - _MOST_CLAIMS} more"] * (len(bounds) > _MOST_CLAIMS)
    method = f" of {first.method}" * ("method" not in sweep.listed)
    end = f"t = {value_text(sweep.T)}/ε^β"
    when = f"up to {end}" if sweep.measure == "max" else f"at {end}"
    words = (
        f"In sweep {sweep.name}, the {judged_error(first)}{method} {when} is bounded as follows, "
        "with a constant that depends on none of ε, h and τ:"
    )
    if bounds:
        yield Statement("Claim", words, bounds[:_MOST_CLAIMS] + more)


def introduction(study: Study, by_sweep: list[list[SweepSetting]]) -> list[Statement]:
    every = [setting for own in by_sweep for setting in own]
    varied = [axis for axis in ("alpha", "p") if len({s.identity[axis] for s in every}) > 1]
    problem = every[0].problem
    given = {"ψ": problem.psi0, "ψ_t": problem.psi1}
    data = [f"{name} = {getattr(item, 'text', item)}" for name, item in given.items() if item]
    scaled = ", each times ε" * (problem.form == "small-data")
    return [
        _equation(every[0], varied),
        Statement("Data", f"At t = 0{scaled}:", data, verbatim=True),
        *(Statement("File", note, [], verbatim=True) for note in study.data_notes),
        *(claim for own in by_sweep for claim in _claim(own)),
    ]
