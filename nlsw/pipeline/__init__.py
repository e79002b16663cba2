"""The steps of the workflow, and what its Snakefile needs to know. The rules hold no logic."""
