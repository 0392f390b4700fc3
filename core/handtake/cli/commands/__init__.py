"""What each command does. Only the one that is run is imported, as imports are most of the time to a first pose."""
