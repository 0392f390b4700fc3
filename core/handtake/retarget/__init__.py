"""A take's motion on a character of other bones and other proportions."""
