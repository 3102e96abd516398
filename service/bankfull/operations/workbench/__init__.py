"""Studies of one catchment's models. They need a record and no database."""
