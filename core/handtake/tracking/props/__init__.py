"""Finding and following props."""
