"""A costly function of x > 0, replaced by polynomials wherever it is asked for."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ._approx import EPS, Approx
from ._call import in_doubles
from ._types import Array

_MOST_PANELS = 3_000  # Beyond those that the breakpoints make.


@cache
def _rule(order: int) -> tuple[Array, Array]:
    """Return the points of a panel, and the matrix that takes samples to coefficients."""
    # The ends are sampled from just inside, so that a jump at an edge belongs to neither panel.
    points = -np.cos(np.pi * np.arange(order) / (order - 1)) * (1 - 1e-11)
    return points, np.linalg.inv(chebyshev.chebvander(points, order - 1)).T


class Interpolant:
    """Panels start as octaves cut at the `breaks`, and are halved until they fit.

    The fit is to relative accuracy wherever the function keeps its sign. Below
    `floor` one panel reaches down to 0, for a function known to be bounded there.
    """

    def __init__(
        self,
        function: Callable[[Array], Approx],
        breaks: Array,
        *,
        high: float = math.inf,
        floor: float = 0.0,
        rtol: float = 1e-14,
        order: int = 20,
        most: int = _MOST_PANELS,
    ) -> None:
        edges = np.concatenate([[0], 2.0 ** np.arange(-1000, 1001), breaks])
        edges = np.unique(np.minimum(edges[(edges == 0) | (edges > floor)], high))
        self._function, self._rtol, self._floor = function, rtol, floor
        self._edges, self._room = edges, most
        self._series = np.zeros((len(edges) - 1, order))
        self._errors = np.full(len(edges) - 1, -1.0)  # Negative until a panel is fitted.

    def __call__(self, x: Array) -> Approx:
        while True:
            panel = np.clip(np.searchsorted(self._edges, x, "right") - 1, 0, len(self._errors) - 1)
            unknown = panel[self._errors[panel] < 0]
            if not len(unknown):
                break
            self._fit(np.unique(unknown))
        low, high = self._edges[panel], self._edges[panel + 1]
        t = 2 * (x - low) / (high - low) - 1
        value = chebyshev.chebval(t, self._series.T.take(panel, axis=1), tensor=False)
        return Approx(value, self._errors[panel])

    def _fit(self, panels: Array) -> None:
        low, high = self._edges[panels], self._edges[panels + 1]
        points, to_chebyshev = _rule(self._series.shape[1])
        x = low[:, None] + (high - low)[:, None] * (1 + points) / 2
        x = np.clip(x, np.nextafter(low, np.inf)[:, None], np.nextafter(high, 0)[:, None])
        with in_doubles():
            found = (
                self._function(x.ravel())
                .plain()
                .spread((x.size,))
                .map(lambda a: a.reshape(x.shape))
            )
        series, size = found.value @ to_chebyshev, abs(found.value)
        largest, misfit = size.max(axis=1), 2 * abs(series[:, -2:]).sum(axis=1)
        noise = found.error.max(axis=1) + 4 * EPS * largest
        # The place of a sample is rounded too.
        noise += 2 * EPS * high / (high - low) * np.ptp(found.value, axis=1)
        steep = (size.min(axis=1) < 1e-2 * largest) & (high - low > high / 512) & (low > 0)
        steep &= (found.value > 0).all(axis=1) | (found.value < 0).all(axis=1)
        split = (misfit > np.maximum(self._rtol * largest, 2 * noise)) | (
            steep & (noise < 1e-6 * largest)
        )
        split &= (largest > 1e-290) & (high - low > 1e-12 * high) & (self._room > 0)
        split &= high > 1e-12 * self._floor
        self._series[panels] = series
        self._errors[panels] = np.where(split, -1.0, np.nan_to_num(misfit + noise, nan=np.inf))
        where = panels[split] + 1
        middle = np.where(low > 0, (low + high) / 2, high / 2)[split]
        self._room -= len(where)
        self._edges = np.insert(self._edges, where, middle)
        self._series = np.insert(self._series, where, 0.0, axis=0)
        self._errors = np.insert(self._errors, where, -1.0)
