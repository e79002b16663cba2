"""The equation, its grids and norms, and the integrators. No files and no dask."""
