"""Ruin theory built on scale functions, with one namespace for each surplus model."""

from . import classical, dual, passage, simulation, sparre_andersen, state_dependent

__all__ = ["classical", "dual", "passage", "simulation", "sparre_andersen", "state_dependent"]
