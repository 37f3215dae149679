"""Twins of `applications.sparre_andersen`."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from ..sparre_andersen import Classical, Dual
from . import _levy
from ._estimates import MonteCarlo
from ._run import Options
from ._surplus import Surplus

__all__ = ["ruin_probability", "ruin_time_transform", "threshold_dividends"]


def ruin_probability(
    model: Dual | Classical, u: ArrayLike, **options: Unpack[Options]
) -> MonteCarlo:
    """Simulate `applications.sparre_andersen.ruin_probability`."""
    return _levy.ruin_time_transform(Surplus(model), u, 0.0, options)


def ruin_time_transform(
    model: Dual | Classical, u: ArrayLike, *, q: ArrayLike, **options: Unpack[Options]
) -> MonteCarlo:
    """Simulate `applications.sparre_andersen.ruin_time_transform`."""
    return _levy.ruin_time_transform(Surplus(model), u, q, options)


def threshold_dividends(
    model: Dual,
    u: ArrayLike,
    *,
    threshold: ArrayLike,
    dividend_rate: ArrayLike,
    q: ArrayLike,
    **options: Unpack[Options],
) -> MonteCarlo:
    """Simulate `applications.sparre_andersen.threshold_dividends`."""
    return _levy.above_a_level(
        Surplus(model).dividends, u, q, "threshold", threshold, dividend_rate, options
    )
