"""The hand: its skeleton, skin, shape and natural poses."""
