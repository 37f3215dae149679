"""The recursion for E[T^k D^n Z^m exp(−qT) penalty] under one barrier.

Each moment is an operating cost, at the rate q + n·q_dividends + m·q_claims, of
moments of lower order, plus a multiple of W for the dividends at the barrier.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scalefn import _resolvent
from scalefn._approx import Approx, lift, piecewise
from scalefn._convolve import landmarks
from scalefn._interpolant import Interpolant
from scalefn._jump_convolution import landing_above
from scalefn._jump_integrals import JumpIntegrals, measure_of
from scalefn._scale import Scale
from scalefn._types import Array

from ._barrier import ruin_at_once, with_lump_sum
from ._costs import penalty_at_ruin

Orders = tuple[int, int, int]
Function = Callable[[Array], Approx]


@dataclass(frozen=True)
class Weights:
    penalty: Callable[..., Array] | None
    claim_cost: Callable[..., Array]
    breaks: tuple[float, ...]


def _ruining(scale: Scale, weights: Weights, m: int) -> Function:
    """Return the rate at which the claim that ruins adds to the moment. No barrier changes it."""
    jumps = JumpIntegrals(scale.form, "a moment of the claims", np.array(weights.breaks))

    def term(x: Array, deficit: Array) -> Array:
        penalty = weights.penalty(x, deficit) if weights.penalty else 1.0
        return np.asarray(weights.claim_cost(x + deficit) ** m * penalty)

    return Interpolant(lambda x: jumps.below(term, x), jumps.kinks)


class Recursion:
    def __init__(
        self, scale: Scale, weights: Weights, b: float, rates: tuple[float, float]
    ) -> None:
        self._scale, self._weights, self._b, self._rates = scale, weights, b, rates
        self._tables: dict[Orders, Function] = {}
        self._sources: dict[Orders, Function] = {}
        self._kinks = np.append(landmarks(scale)[:-3], weights.breaks)

    def _tabulated(self, function: Function) -> Interpolant:
        """The moments are bounded, so near 0 they need only be right against their own size."""
        floor = min(self._b, self._scale.form.length) / 2
        return Interpolant(function, self._kinks, high=self._b, floor=floor, rtol=1e-13)

    def _table(self, orders: Orders) -> Function:
        if orders not in self._tables:
            inside = partial(self._inside, orders)
            self._tables[orders] = self._tabulated(inside) if self._b else inside
        return self._tables[orders]

    def _source(self, orders: Orders) -> Function:
        """Return the rate at which the moment accrues at each level."""
        (k, n, m), weights, form = orders, self._weights, self._scale.form
        breaks, terms = np.array(weights.breaks), list[Function]()

        def survived(size: Array, rest: Array) -> Approx:
            cost = weights.claim_cost(size)
            parts = [
                self._table((k, n, i))(rest) * (math.comb(m, i) * cost ** (m - i)) for i in range(m)
            ]
            return lift(sum(parts[1:], parts[0]))

        if k:
            terms.append(lambda x: self._table((k - 1, n, m))(x) * k)
        if m and self._b:
            measure = measure_of(form, "a moment of the claims")
            terms.append(
                self._tabulated(lambda x: landing_above(measure, survived, x, breaks, self._kinks))
            )
        if m and not (k or n):
            terms.append(self._scale.kept(_ruining, weights, m))
        return lambda x: lift(sum((term(x) for term in terms), lift(np.zeros(len(x)))))

    def _inside(self, orders: Orders, u: Array) -> Approx:
        (k, n, m), penalty, b = orders, self._weights.penalty, np.full(len(u), self._b)
        scale = self._scale.kept(Scale.at, self._scale.q + n * self._rates[0] + m * self._rates[1])
        if orders == (0, 0, 0):
            if penalty is None:
                return _resolvent.reflected_exit(scale, u, b)
            return penalty_at_ruin(scale, u, b, penalty, np.array(self._weights.breaks))
        found = lift(np.zeros(len(u)))
        if k or m:
            if orders not in self._sources:
                self._sources[orders] = self._source(orders)
            found = _resolvent.reflected(scale, self._sources[orders], u, b, self._kinks)
        if n:
            found = found + self._table((k, n - 1, m))(b[:1]) * scale.W(u) / scale.W(b[:1], 1) * n
        return found

    def _held(self, orders: Orders, u: Array) -> Approx:
        penalty, b = self._weights.penalty, np.full(len(u), self._b)

        def at_once(u: Array) -> Array:
            if any(orders) or penalty is None:
                return np.full(len(u), float(not any(orders)))
            return penalty(0 * u + 0.0, abs(u))

        def lasting(u: Array) -> Approx:
            return self._table(orders)(u) if len(u) > 60 else self._inside(orders, u)

        return piecewise(~ruin_at_once(self._scale, u, b), lasting, at_once, u)

    def __call__(self, orders: Orders, u: Array) -> Approx:
        (k, n, m), held = orders, np.minimum(u, self._b)
        counts = range(n + 1) if (u > self._b).any() else [n]
        return with_lump_sum([self._held((k, j, m), held) for j in counts], u - held)
