"""What a hand is observed by: depth, keypoints, and regions of colour."""
