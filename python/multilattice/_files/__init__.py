"""Saved objects, and the tables and lattice files of other programs."""
