"""The law of the first time that X, started at 0, rises above a level x.

Its transform is exp(−Φ(q)x). With bounded variation the time is at least x/c,
which is taken off before inverting. Each line is shifted to the saddle point,
so that small probabilities keep their digits.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from . import _lattice, _roots
from ._approx import EPS, Approx, exp, expm1, lift, piecewise, rounded, where
from ._divided import Nodes
from ._form import Form
from ._in_time import Clock, Inverted, TimeLine
from ._types import Array


class RiseTime:
    def __init__(self, form: Form) -> None:
        self._form = form

    @cached_property
    def _clock(self) -> Clock:
        return Clock(self._form)

    def _wait(self, x: Array, t: Array) -> Array:
        """Return the time beyond the least that the rise takes. Rounding must not hide its atom."""
        if not self._form.bounded_variation:
            return t
        wait = t - x / self._form.drift.value
        return np.where(abs(wait) <= 4 * EPS * t, 0.0, wait)

    def _straight(self, x: Array) -> Approx:
        """Return the probability of no jump on the way."""
        if not self._form.bounded_variation or math.isinf(self._form.rate.value):
            return lift(np.zeros(x.shape))
        return exp(-self._form.rate * x / self._form.drift)

    def probability(self, x: Array, t: Array) -> Approx:
        """Return P(τ ≤ t), for finite x > 0 and finite t."""
        wait = self._wait(x, t)

        def later(x: Array, t: Array, wait: Array) -> Approx:
            exact = _lattice.rise_by(self._form, x, t)
            return self._inverted(x, wait, density=False) if exact is None else exact

        return piecewise(wait > 0, later, where(wait == 0, self._straight(x), 0.0), x, t, wait)

    def density(self, x: Array, t: Array) -> Approx:
        """Return the density of the absolutely continuous part, for finite x > 0 and finite t."""
        form, wait = self._form, self._wait(x, t)
        first: Approx | float = 0.0
        if form.bounded_variation and math.isfinite(form.rate.value):
            # By Kendall's identity the limit from the right is that of one very small jump.
            first = self._straight(x) * x * (form.density or Approx(np.nan))
        found = piecewise(wait > 0, lambda x, w: self._inverted(x, w, density=True), 0.0, x, wait)
        return where(wait == 0, first, found)

    def _exponent(self, Phi: Approx, jumps: Approx) -> Approx:
        """Return Φ, less q/c for bounded variation."""
        form = self._form
        return (form.hidden_drift * Phi - jumps) / form.drift if form.bounded_variation else Phi

    def _inverted(self, x: Array, wait: Array, *, density: bool) -> Approx:
        form = self._form
        start = _roots.minimum(form)[0] if density else _roots.largest_root(form, 0.0).value
        theta = start + np.append(0, 2.0 ** np.arange(-40.0, 60.0, 0.125)) / form.length
        rates = form.psi(theta).value
        rates[0] = rates[0] if density else 0.0
        slopes = self._exponent(lift(theta), form.jumps(Nodes(0.0, theta))).value
        # Far past q = 1/wait the bound of a function that starts at once gains nothing.
        bounds = np.outer(wait, rates) - np.outer(x, slopes)
        chosen = self._clock.shifts(rates, bounds + 0.01 * np.outer(wait, rates - rates[0]) ** 0.5)
        octave = form.bounded_variation or len(np.unique(wait)) > 4
        tops = np.ldexp(1.0, np.frexp(wait)[1]) if octave else wait
        result = Approx(np.zeros(len(x)))
        for top, index in sorted(set(zip(tops.tolist(), chosen.tolist(), strict=True))):
            own = np.flatnonzero((tops == top) & (chosen == index))

            def on_line(line: TimeLine, part: Array, own: Array = own) -> Inverted:
                return line.invert(
                    self._transform(line, x[own[part], None], density), wait[own[part]]
                )

            found = self._clock.invert(on_line, top, float(rates[index]), len(own), octave=octave)
            result = result.put(own, found)
        return result

    def _transform(self, line: TimeLine, x: Array, density: bool) -> Approx:
        form, exponent = self._form, self._exponent(line.Phi, line.jumps)
        whole = exp(-exponent * x)
        if not density:
            return whole / rounded(line.q)
        # A constant inverts to nothing, so take off the one that the transform is nearest to.
        atom = form.rate / form.drift if form.bounded_variation else lift(math.inf)
        floor = atom if math.isfinite(atom.value) else lift(0.0)
        rise = (floor - exponent) * x
        small = abs(rise.value).max(axis=1, keepdims=True) < 30
        return where(small, exp(-floor * x) * expm1(where(small, rise, 0.0)), whole)
