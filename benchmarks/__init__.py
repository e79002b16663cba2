"""Speed, memory, calibration and fault figures; docs/performance.md has the results."""
