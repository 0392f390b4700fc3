"""Markerless hand capture for Blender and Unity."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
