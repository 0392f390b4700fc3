"""Arrays, and the kernels that are compiled over them."""
