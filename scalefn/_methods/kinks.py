"""Restores the kinks that the taper of a Bromwich line smooths away.

At high frequency a transform is a series in E(s), the sum of the jump law's
kinks. What the taper removes from the term in E^n is a sum of copies of one
short function, placed at the n-fold sums of the kinks' locations. That
function is tabulated by quadrature, and only the copies near a point are added,
as in Ewald's summation.
"""

from __future__ import annotations

import functools
from collections import defaultdict

import numpy as np

from .. import _panels
from .._divided import Nodes
from .._gauss import gauss
from .._measure import merged
from .._special import expm1_sum
from .._transform import Expansion
from .._types import Array
from . import line

#: Sums of kinks, as locations and weights for each power of 1/s.
Terms = dict[int, tuple[Array, Array]]

_HIGHEST_POWER = 5
_HEAVY = 12  # Kinks that are taken to every power.
_PAIRED = 300  # Up to so many, all pairs are taken.

# Panels of |distance × bandwidth|, graded towards 0 for the layer that a small sigma makes.
_EDGES = np.concatenate([2.0 ** np.arange(-36.0, 3.0), np.arange(8.0, 153.0, 4.0)])
_SAMPLES = _EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (1 + _panels.POINTS) / 2


@functools.cache
def _rule(side: int) -> tuple[Array, Array]:
    """Return frequencies, and the matrix that integrates (1 − taper) times a symbol over them.

    Past the band the path turns through 45°, to the side on which the wave decays.
    """
    band, weights = (a[0] for a in gauss(128).on(np.array([1 / 24]), np.array([1.0])))
    ray = np.exp(np.arange(-32.0, 29.5, 0.16) + 0.25j * np.pi * side)
    frequency = np.concatenate([band, 1 + ray])
    weights = np.concatenate([weights * line.taper(1 - band), 0.16 * ray])
    return frequency, np.exp(1j * side * np.outer(_SAMPLES, frequency)) * weights / np.pi


def _product(a: Terms, b: Terms, factor: float = 1.0) -> list[tuple[int, Array, Array]]:
    return [
        (m + n, np.add.outer(y, z).ravel(), factor * np.outer(v, w).ravel())
        for m, (y, v) in a.items()
        for n, (z, w) in b.items()
    ]


def _collected(pieces: list[tuple[int, Array, Array]]) -> Terms:
    grouped = defaultdict(list)
    for order, locations, weights in pieces:
        if len(locations):
            grouped[order].append((locations, weights))
    return {m: merged(*map(np.concatenate, zip(*p, strict=True))) for m, p in grouped.items()}


def _on_line(terms: Terms, z: Array, s: Array) -> Array:
    parts = ((expm1_sum(z, y, w) + w.sum()) / s**m for m, (y, w) in terms.items())
    return sum(parts, np.zeros_like(z))


class KinkCorrection:
    """The terms E, 2HE − H², H³, H⁴ and H⁵, where H holds the heaviest kinks of E."""

    def __init__(self, expansion: Expansion, abscissa: float) -> None:
        self._expansion, self._abscissa = expansion, abscissa
        kinks = expansion.kinks
        weights = kinks.weights * np.exp(-abscissa * kinks.locations)

        def chosen(mask: Array) -> Terms:
            masks = {int(m): mask & (kinks.orders == m) for m in np.unique(kinks.orders)}
            return _collected([(m, kinks.locations[k], weights[k]) for m, k in masks.items()])

        size = np.where(kinks.orders > 0, np.inf, abs(weights))
        heavy = np.zeros(len(size), bool)
        heavy[np.argsort(-size)[:_HEAVY]] = True
        heavy &= size >= 0.01 * size[kinks.orders == 0].sum()
        self._all, self._heavy = chosen(size >= 0), chosen(heavy)
        self._paired = self._all if len(size) <= _PAIRED else self._heavy
        pairs = _product(self._paired, self._all, 2) + _product(self._paired, self._paired, -1)
        self._powers = {1: self._all, 2: _collected(pairs)}
        power = _collected(_product(self._heavy, self._heavy))
        for n in range(3, _HIGHEST_POWER + 1):
            self._powers[n] = power = _collected(_product(power, self._heavy))
        self._tables: dict[tuple[float, float, int, int], Array] = {}

    def applies(self, top: float, count: int) -> bool:
        """Tell whether the series converges at every frequency that the taper touches."""
        s = self._abscissa + (line.DAMPING + 1j * np.pi * count / 64) / top
        size = sum(
            abs(w) @ np.exp(-line.DAMPING * y / top) / abs(s) ** m
            for m, (y, w) in self._all.items()
        )
        return bool(size < abs(self._expansion.denominator(np.array([s]))[0]) / 2)

    def on_line(self, top: float, count: int) -> Array:
        """Return the terms that are corrected for, at the nodes where the taper falls."""
        start = count // 24
        nodes = Nodes(self._abscissa, line.nodes(count)[None, start:] / top)
        every, heavy = (
            _on_line(terms, nodes.offset, nodes.s) for terms in (self._all, self._heavy)
        )
        paired = every if self._paired is self._all else heavy
        factors = {1: every, 2: paired * (2 * every - paired)}
        total = np.zeros(count, complex)
        for n, terms in self._powers.items():
            if terms:
                factor = factors[n] if n in factors else heavy**n
                total[start:] += (self._expansion.symbol(nodes, n) * factor)[0]
        return total

    def _table(self, top: float, band: float, power: int, order: int) -> Array:
        key = top, band, power, order
        if key not in self._tables:
            sides = []
            for side in (1, -1):
                frequency, matrix = _rule(side)
                nodes = Nodes(self._abscissa, line.DAMPING / top + 1j * band * frequency)
                symbol = np.nan_to_num(
                    self._expansion.symbol(nodes, power) * (1 / nodes.s) ** order
                )
                values = band * (matrix @ symbol).real.reshape(_SAMPLES.shape)
                sides.append(values * np.exp(side * line.DAMPING * _SAMPLES / (band * top)))
            self._tables[key] = _panels.fit(np.concatenate(sides))[0]
        return self._tables[key]

    def __call__(self, x: Array, top: float, count: int) -> Array:
        """Return what must be added to the tilted inverse at points of one octave."""
        band = np.pi * count / (4 * top)
        total = np.zeros(len(x))
        for power, terms in self._powers.items():
            for order, (locations, weights) in terms.items():
                first = np.searchsorted(locations, x - 150 / band)
                counts = np.searchsorted(locations, x + 150 / band) - first
                if power + order > _HIGHEST_POWER + 2 or not counts.any():
                    continue
                table = self._table(top, band, power, order)
                for part in np.array_split(np.arange(len(x)), 1 + counts.sum() // 200_000):
                    owner = np.repeat(part, counts[part])
                    before = np.cumsum(counts[part]) - counts[part]
                    near = np.arange(len(owner)) + np.repeat(first[part] - before, counts[part])
                    values = _look_up(table, band * (x[owner] - locations[near]))
                    total += np.bincount(owner, values * weights[near], len(x))
        return total


def _look_up(table: Array, distance: Array) -> Array:
    size = np.maximum(abs(distance), _EDGES[0])
    panel = np.minimum(np.searchsorted(_EDGES, size, "right") - 1, len(_SAMPLES) - 1)
    t = 2 * (size - _EDGES[panel]) / (_EDGES[panel + 1] - _EDGES[panel]) - 1
    return _panels.horner(table, panel + len(_SAMPLES) * (distance < 0), t)
