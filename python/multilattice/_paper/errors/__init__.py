"""Exact errors against functions whose coefficients are known."""
