"""Whole-bit loading, from the continuous optimum."""
