"""References and errors: states in, errors out."""
