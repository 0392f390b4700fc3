"""Props in colour pictures, from any number of cameras."""
