"""The Blender half of handtake: armatures, baking and export."""
