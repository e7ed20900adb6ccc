"""Masks as access nodes and spreadsheets hold them."""
