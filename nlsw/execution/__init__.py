"""Runs trajectories on dask workers, here or on a cluster."""
