"""One file for each rule of the workflow: plan, solve, collect, fit, figures, report.

Each has a function of its own name. It may have `prepare` too, for what can be done ahead of a run.
"""
