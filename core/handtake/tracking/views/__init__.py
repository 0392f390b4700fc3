"""Tracking in several cameras, or in colour alone. Poses are in the first camera's frame."""
