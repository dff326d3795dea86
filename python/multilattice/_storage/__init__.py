"""Safe writing, locking and reading, for checkpoints and files alike."""
