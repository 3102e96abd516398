"""Bankfull, a real-time flood forecasting service."""
