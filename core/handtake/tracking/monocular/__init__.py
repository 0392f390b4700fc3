"""The modality for one colour camera. Distance is unknown there, so hands are told apart in the image."""
