"""The error that the Blender side raises on purpose. It cannot use the core's, which it never imports."""


class Problem(Exception):
    """Something that the user can mend. The message says how."""


LAST_FRAME = 1_048_574  # Blender has no frame beyond this, on either side of 0
