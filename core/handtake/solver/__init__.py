"""Levenberg-Marquardt over a scene's one parameter vector."""
