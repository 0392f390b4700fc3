"""Rendered footage: scenes, sensor noise and performances."""
