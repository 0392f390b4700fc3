"""The core's side of the add-on. It runs outside Blender, and never imports `bpy`."""
