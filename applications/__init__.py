"""Ruin theory built on scale functions, with one namespace for each surplus model."""

from . import classical, dual, passage

__all__ = ["classical", "dual", "passage"]
