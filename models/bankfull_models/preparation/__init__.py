"""From gauges' readings to a checked record on regular steps."""
