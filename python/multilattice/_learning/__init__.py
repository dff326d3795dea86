"""Frequencies found: `Learner` and `learn`."""
