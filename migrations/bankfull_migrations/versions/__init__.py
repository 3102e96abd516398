"""One module per change of schema. A released one is never edited."""
