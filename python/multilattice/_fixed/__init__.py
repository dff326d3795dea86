"""Frequencies given: the transform, `fit` and `approximate`."""
