"""Methods, the frame loop, recovery and the whole-take pass."""
