"""Passage times of a drift less jumps of a few sizes, by finite sums of positive terms.

Their laws have kinks or jumps wherever the drift meets a sum of sizes, which no
inversion resolves. When those sums are few enough to list, the formulas of Seal
and Kendall are exact. When they are not, each is too light to matter much.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from ._approx import EPS, Approx
from ._form import Form
from ._measure import merged
from ._types import Array

_MOST_SUMS = 2_000_000
_MOST_WORK = 3e7


def _poisson(count: int, mean: Array) -> Array:
    return np.asarray(np.exp(special.xlogy(count, mean) - mean - math.lgamma(count + 1)))


def _sums(form: Form, most: float, t: float) -> list[tuple[Array, Array, float]] | None:
    """For each number of jumps: their sums up to `most`, its law there, and what lies above."""
    measure = form.measure
    if not form.bounded_variation or measure is None or measure.density is not None:
        return None
    mean = float(measure.masses.sum()) * t
    shares, unit = measure.masses / measure.masses.sum(), math.ulp(most) * 2**10
    found, total = [(np.zeros(1), np.ones(1), 0.0)], 0
    while len(found[-1][0]) and (len(found) < mean or _poisson(len(found), np.array(mean)) > 0):
        sums, weights, above = found[-1]
        total += len(sums) * len(shares) + 20
        if total > _MOST_SUMS:
            return None
        sums, weights = np.add.outer(sums, measure.atoms).ravel(), np.outer(weights, shares).ravel()
        kept = (sums <= most * (1 + 8 * EPS)) & (weights > 0)
        # Sums that differ by rounding alone are one.
        cells, first = np.unique(np.rint(sums[kept] / unit), return_index=True)
        law = merged(np.rint(sums[kept] / unit), weights[kept])[1]
        found.append((sums[kept][first], law[: len(cells)], above + float(weights[~kept].sum())))
    return found


def _error(value: Array, steps: int) -> Approx:
    return Approx(value, 16 * EPS * (steps * math.log(steps + 1) - np.log(value + 1e-320)) * value)


def rise_by(form: Form, x: Array, t: Array) -> Approx | None:
    """Return the probability of rising above x by time t, or None if the sums are too many."""
    c, rate = float(form.drift.value), float(form.rate.value)
    room = c * t * (1 + 8 * EPS) - x
    if (found := _sums(form, float(room.max()), float(t.max()))) is None:
        return None
    value = np.zeros(len(x))
    for count, (sums, weights, _) in enumerate(found):
        for part in np.array_split(np.arange(len(x)), 1 + len(x) * len(sums) // 200_000):
            distance = x[part, None] + sums
            terms = x[part, None] / distance * _poisson(count, rate * distance / c)
            value[part] += np.where(sums <= room[part, None], terms, 0.0) @ weights
    return _error(value, len(found))


def fall_by(form: Form, x: Array, t: float) -> Approx | None:
    """Return the probability of falling from x below 0 by time t, or None.

    Either X ends below 0, or it rises through 0 for a last time and stays above.
    """
    c, rate = float(form.drift.value), float(form.rate.value)
    if (found := _sums(form, float(x.max()) + c * t, t)) is None:
        return None
    levels = np.unique(np.concatenate([sums for sums, _, _ in found]))
    if len(levels) * len(found) > _MOST_WORK:
        return None
    value = np.full(len(x), special.pdtrc(len(found) - 1, rate * t))
    for part in np.array_split(np.arange(len(x)), 1 + len(x) * len(levels) // 200_000):
        start = x[part, None]
        when = (levels - start) / c
        # The ballot theorem gives the chance of staying above 0 from then on.
        left = np.clip(t - when, 1e-300, t)
        staying, there = np.zeros(when.shape), np.zeros(when.shape)
        for count, (sums, weights, above) in enumerate(found):
            mass, moment = (np.append(0, np.cumsum(w)) for w in (weights, weights * sums))
            below = np.searchsorted(sums, c * left)
            staying += _poisson(count, rate * left) * (mass[below] - moment[below] / (c * left))
            place = np.searchsorted(levels, sums)
            there[:, place] += weights * _poisson(count, rate * np.maximum(when[:, place], 0))
            ending = np.append(np.cumsum(weights[::-1])[::-1], 0) + above
            beyond = np.searchsorted(sums, x[part] + c * t, "right")
            value[part] += _poisson(count, np.array(rate * t)) * ending[beyond]
        value[part] += np.where((when > 0) & (levels <= start + c * t), there * staying, 0).sum(
            axis=1
        )
    return _error(value, len(found))
