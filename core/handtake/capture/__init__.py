"""Live cameras: previewing them, and recording raw footage."""
