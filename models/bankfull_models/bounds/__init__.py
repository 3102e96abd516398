"""Error bounds that depend on the state of the river. Nothing here knows of rain or stores."""
