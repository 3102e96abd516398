"""From weather to effective rain: gaps, snow, soil and the rain to expect."""
