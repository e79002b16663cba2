"""What is kept on disk: solved cases, checkpoints and results."""
