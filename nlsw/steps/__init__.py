"""One file for each rule of the workflow: plan, solve, collect, fit, figures, report."""
