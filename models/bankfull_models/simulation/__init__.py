"""Rainfall-flow models behind one interface, so that they are fitted, compared and questioned alike."""
