"""Finding hands, and guessing their pose from one frame."""
