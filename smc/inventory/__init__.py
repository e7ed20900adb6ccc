"""Binders, line lists and report uploads."""
