"""Ruin theory built on scale functions, with one namespace for each surplus model."""

from . import dual

__all__ = ["dual"]
