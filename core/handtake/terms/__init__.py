"""Energy terms, one a file."""
