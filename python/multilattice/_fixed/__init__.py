"""Frequencies given: the transforms, `fit` and `approximate`."""
