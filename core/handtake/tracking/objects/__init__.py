"""Detecting props, and following them."""
