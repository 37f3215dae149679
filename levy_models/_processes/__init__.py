"""Processes, one to a file."""
