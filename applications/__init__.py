"""Ruin theory from scale functions."""
