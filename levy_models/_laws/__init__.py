"""Jump laws, one to a file."""
