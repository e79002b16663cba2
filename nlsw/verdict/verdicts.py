"""The rule that turns a fitted order and its interval into a verdict."""

from nlsw.verdict.order import OrderFit

SHARP, HOLDS, VIOLATED, INCONCLUSIVE = "sharp", "holds", "violated", "inconclusive"
# Sharp needs the fitted order within TOLERANCE of the claim, and an interval of at most WIDEST.
TOLERANCE = {"tau": 0.15, "h": 0.15, "eps": 0.25}
WIDEST = {"tau": 0.6, "h": 0.6, "eps": 1.0}
# The other verdicts need the whole interval this far from the claim.
CLEARANCE = 0.1


def judge(fit: OrderFit, expected: float, axis: str) -> str:
    if abs(fit.order - expected) <= TOLERANCE[axis]:
        return SHARP if fit.high - fit.low <= WIDEST[axis] else INCONCLUSIVE
    if fit.low > expected + CLEARANCE:
        return HOLDS
    if fit.high < expected - CLEARANCE:
        return VIOLATED
    return INCONCLUSIVE
