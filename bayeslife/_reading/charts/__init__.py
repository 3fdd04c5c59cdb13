"""Warranty charts: a row for each lot, and a column for each period of returns."""
