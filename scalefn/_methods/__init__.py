"""Inversion methods, one to a file, and the choice between them."""
