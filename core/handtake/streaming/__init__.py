"""Sending a performance to another program as it happens."""
