"""Readers that turn recordings into frames."""
