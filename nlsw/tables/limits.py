"""Limits on a table, far above real use. docs/check.md lists them."""

from nlsw.errors import InputError

BYTES = 8 * 2**20
LINES = 20_000
LINE_LENGTH = 10_000
COLUMNS = 200
CELLS = 50_000  # a study's errors.csv is limited by its lines alone
STEPS = 200  # values of one parameter
CHECKS = 2_000
COMBINATIONS = 10**6  # of ε, h and τ


def require(count: int, limit: int, what: str, place: str) -> None:
    if count > limit:
        raise InputError(
            f"{place} has more than {limit:,} {what}, which is the limit; give only the errors "
            "to be checked"
        )
