"""What users call: `track`, `Tracker`, `mend` and `track_all`."""
