"""Masks as access nodes and spreadsheets hold them. Each format is written and read in one module."""
