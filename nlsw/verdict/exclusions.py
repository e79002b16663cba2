"""Why a point may be left out of a fit."""

SPOILING_SHARE = 0.05
"""A known error spoils a point when it exceeds this share of the point's error."""
SATURATED_SHARE = {"h": 0.5, "tau": 0.25, "eps": 0.1}
"""An error of this share of the solution measures nothing along that axis. Phase errors stop
growing mode by mode, which bends the slope in ε first."""

NOT_RUN = "not-run"
UNFINISHED = ("diverged", "failed", "no-reference")
WEAK_REFERENCE = "reference too weak"
ROUND_OFF = "at round-off"
SATURATED = "as large as the solution"
SPATIAL_FLOOR = "on the floor of the spatial error"
TEMPORAL_FLOOR = "on the floor of the temporal error"
FLOOR = "on a floor"
PRE_ASYMPTOTIC = "pre-asymptotic"
RESONANT = "resonant"
OUTLIER = "far off the trend"
