"""From the catchment's own run to a forecast: a correction by lead, and the spread of its errors."""
