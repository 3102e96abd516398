"""Fitting a new model, judging it on held-back data, and serving it if it is better."""
