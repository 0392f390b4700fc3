"""The frame loop: predict, observe, fit, score, update and associate."""
