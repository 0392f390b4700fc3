"""Work for other threads, processes and machines."""
