"""From recordings of a ChArUco board to each camera's lens and place."""
