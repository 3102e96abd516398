"""Filling the gaps of river gauges from their neighbours (Amisigo and van de Giesen, 2005)."""
