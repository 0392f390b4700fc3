"""The result of tracking, and the files it is written to."""
