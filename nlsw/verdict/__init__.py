"""Fits and verdicts: errors in, checks out."""
