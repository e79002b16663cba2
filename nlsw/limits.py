"""Limits on input, far above real use. The study-file reference lists them."""

FILE_BYTES = 256 * 1024
DATA_FILE_BYTES = 2**30
YAML_DEPTH = 20
YAML_VALUES = 50_000  # counted with every alias expanded
FORMULA_LENGTH = 5_000
FORMULA_DEPTH = 100
EXPANDED_LENGTH = 500_000  # of all uses of constants in a study
NAME_LENGTH = 60
CASES = 200_000  # a snapshot counts as a case
GRID_POINTS = 2**27
STEPS = 10**12
POWER = 50
SOBOLEV_INDEX = 10
