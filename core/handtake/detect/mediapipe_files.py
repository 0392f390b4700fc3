"""The names of MediaPipe's hand models."""

PALMS = "palm_detection_full.tflite"
LANDMARKS = "hand_landmark_full.tflite"
LIGHT = "hand_landmark_lite.tflite"  # twice as quick. A task has none, and then the full one does its work
