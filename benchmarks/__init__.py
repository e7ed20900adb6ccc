"""Measurements, run by `make bench`. Not part of the installed product."""
