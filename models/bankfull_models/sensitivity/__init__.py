"""Which of a model's parameters matter, after Ratto et al. (2006)."""
