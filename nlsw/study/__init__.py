"""The study file: reading, validation and expansion into cases."""
