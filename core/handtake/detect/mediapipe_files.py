"""The names of MediaPipe's models."""

PALMS = "palm_detection_full.tflite"
LANDMARKS = "hand_landmark_full.tflite"
LIGHT = "hand_landmark_lite.tflite"  # twice as quick. A task has none, and then the full one does its work
PEOPLE = "pose_detection.tflite"
BODY = "pose_landmark_full.tflite"
RECROP = "hand_recrop.tflite"  # from the body's wrist to a region of interest for the hand
BODY_MODELS = PEOPLE, BODY, RECROP
