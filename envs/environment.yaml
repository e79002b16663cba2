# From a checkout:  conda env create -f envs/environment.yaml && conda activate nlsw
# Start nlsw or Snakemake in this environment. The rules run in the one they are started from,
# with or without --sdm conda.
name: nlsw
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable ..
