"""Numbers and formulas as people type them, evaluated from a whitelist."""

from nlsw.formula.evaluation import Formula, number, numbers

__all__ = ["Formula", "number", "numbers"]
