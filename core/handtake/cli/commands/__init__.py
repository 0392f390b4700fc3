"""One file to a command, with its `SUMMARY`, `add_flags` and `run`.

Each imports what is heavy only inside `run`, so that help and bad arguments are answered at once.
"""
