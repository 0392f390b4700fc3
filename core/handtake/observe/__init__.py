"""What the terms look at: point clouds, outlines and skin colour."""
