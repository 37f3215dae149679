"""Checks of the arguments that several namespaces share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from scalefn import _limits
from scalefn._quadrature import Divergence
from scalefn._types import Array
from scalefn._validation import bounded, integer, nonnegative, points

#: Stands in for the points of a quantity that has none.
NO_POINTS = {"u": np.zeros(())}


def surplus_and(name: str, u: Any, level: Any) -> dict[str, Array]:
    """Check the initial surplus, and the level of a strategy."""
    return {"u": points("u", u), name: nonnegative(name, level)}


def dividend_rate_of(rate: Any) -> dict[str, Array]:
    return {"dividend_rate": bounded("dividend_rate", rate, at_least=0, finite=False)}


def moment_order(order: Any, name: str = "order") -> int:
    return integer(name, order, limit=_limits.ORDER)


def probability_of(probability: Any) -> Array:
    return bounded("probability", probability, above=0, below=1)


def breaks_of(breakpoints: Any) -> Array:
    return np.unique(bounded("breakpoints", breakpoints))


@contextmanager
def finite_expectation(name: str) -> Iterator[None]:
    """Name the user's function that has made an integral diverge."""
    try:
        yield
    except Divergence:
        raise ValueError(
            f"{name} must have a finite expectation, but its integral diverges, or converges too "
            "slowly for double precision."
        ) from None
