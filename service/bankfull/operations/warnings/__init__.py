"""Flood warnings: raised from forecasts, acknowledged by operators, sent to subscribers."""
