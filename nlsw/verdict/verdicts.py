"""The rule that turns a fitted order and its interval into a verdict."""

import numpy as np

from nlsw.verdict.exclusions import FLOOR
from nlsw.verdict.order import OrderFit

SHARP, HOLDS, VIOLATED, INCONCLUSIVE = "sharp", "holds", "violated", "inconclusive"
# Sharp needs the fitted order within TOLERANCE of the claim, and the interval within RIVAL of it:
# the nearest order that someone else might claim.
TOLERANCE = {"tau": 0.15, "h": 0.15, "eps": 0.25}
RIVAL = 0.5
# The other verdicts need the whole interval this far from the claim.
CLEARANCE = 0.1
# To refute a claim, the interval must be clear of it even when stretched by this factor.
STRETCH = {"tau": 1.5, "h": 1.5, "eps": 2.15}
# A constant this far from settled may be falling only until a term of lower order takes over.
_UNSETTLED_WIDTH = 2


def judge(fit: OrderFit, expected: float, axis: str) -> str:
    if abs(fit.order - expected) <= TOLERANCE[axis]:
        is_alone = expected - RIVAL < fit.low and fit.high < expected + RIVAL
        return SHARP if is_alone else INCONCLUSIVE
    if fit.low > expected + CLEARANCE:
        # An order that no pair of points has shown is the fit's guess.
        is_shown = np.any(fit.pairwise[fit.used] > expected + CLEARANCE)
        is_unsettled = axis == "eps" and fit.high - fit.low > _UNSETTLED_WIDTH
        return HOLDS if is_shown and not is_unsettled else INCONCLUSIVE
    refuted = fit.order + STRETCH[axis] * (fit.high - fit.order) < expected - CLEARANCE
    # Finer points that fall as claimed are no floor, whatever the fit has made of them.
    recovers = np.any(fit.pairwise[np.array(fit.reasons, str) == FLOOR] > expected - CLEARANCE)
    return VIOLATED if refuted and not recovers else INCONCLUSIVE
