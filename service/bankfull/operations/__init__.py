"""What the service does, whichever door asked for it."""
