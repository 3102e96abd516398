"""Forecasting a gauge from those upstream of it (Young 2002, section 4)."""
