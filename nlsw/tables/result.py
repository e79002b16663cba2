"""The outcome of checking a table, and how it prints."""

from dataclasses import dataclass
from typing import Any

from nlsw.notation import SYMBOLS, order_text
from nlsw.report.summary import check_lines, headline
from nlsw.verdict.verdicts import HOLDS, INCONCLUSIVE, SHARP, VIOLATED

_WORST_FIRST = [VIOLATED, INCONCLUSIVE, HOLDS, SHARP]


@dataclass(frozen=True, repr=False)
class TableCheck:
    """The result of `check_table`. It is true if every check is sharp or holds."""

    checks: list[dict[str, Any]]
    """As in verdict.json: one for each column of errors and claimed axis."""
    read: list[str]
    """Which columns were taken for what."""
    notes: list[str]
    """Printed rates that disagree with their errors, and what the table cannot show."""
    _names: list[str]

    @property
    def verdict(self) -> str:
        """The worst of all checks."""
        return min((check["verdict"] for check in self.checks), key=_WORST_FIRST.index)

    def __bool__(self) -> bool:
        return self.verdict in (SHARP, HOLDS)

    def __str__(self) -> str:
        return "\n".join(
            [
                *(f"  Read: {line}" for line in self.read),
                *check_lines(self._names, self.checks),
                *(f"  Note: {line}" for line in self.notes),
                headline({"checks": self.checks}),
            ]
        )

    def __repr__(self) -> str:
        # pytest shows one short line of it, so that line has the worst check.
        k = [check["verdict"] for check in self.checks].index(self.verdict)
        check, count = self.checks[k], len(self.checks)
        claimed = "spectral" if check["expected"] is None else f"{check['expected']:g}"
        fitted = order_text(check["fitted"], check["low"], check["high"])
        return (
            f"<{self.verdict}: {self._names[k]} has order {fitted} in {SYMBOLS[check['axis']]}, "
            f"claimed {claimed}{f' (the worst of {count} checks)' * (count > 1)}>"
        )
