"""Cameras, rotations, meshes and the rasteriser."""
