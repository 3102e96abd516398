"""Fitting models to a record."""
