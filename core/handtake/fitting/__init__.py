"""A personal hand: from footage, from a tape measure, or from a scan."""
