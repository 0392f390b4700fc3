"""`auto` and the papers' methods, as data."""
