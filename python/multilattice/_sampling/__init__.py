"""Calling the function: chunks, executors, checkpoints and the one loop over them."""
