"""Data-based mechanistic identification: find a catchment's model, then question it."""
