"""The probability that X, started at x ≥ 0, falls below 0 by a time t.

Its double transform, in x and in time, is

    (ψ(s)/s − q/Φ(q)) / (q (ψ(s) − q)).

ψ is needed on one line and Φ on another, and nothing more. Summing over the
line in q leaves a transform in s, which is inverted like any other. Both lines
are shifted to the saddle point, so that small probabilities keep their digits.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from . import _lattice
from ._approx import EPS, Approx, exp, piecewise, rounded
from ._divided import Nodes
from ._in_time import Clock, Inverted, TimeLine, cut_off
from ._methods.adaptive import AdaptiveBromwich
from ._methods.choice import Inverse
from ._scale import Scale
from ._transform import Transform
from ._types import Array

_MOST_NODES = 13_000  # In time. The work is their number times that of the nodes in s.


class FallTime:
    """For the exponent of a `Scale` at q = 0, and one finite t > 0."""

    def __init__(self, scale: Scale, t: float) -> None:
        self._scale, self._form, self._t = scale, scale.form, t
        self._sums: dict[tuple[TimeLine, float], _Summed] = {}

    @cached_property
    def _clock(self) -> Clock:
        return Clock(self._form)

    @cached_property
    def _saddles(self) -> tuple[Array, Array]:
        """Pairs (r, ρ) for which the probability is at most exp(ρt − rx)."""
        form, least = self._form, -self._scale.solver.decay
        steps = 2.0 ** np.arange(-30.0, 30.0, 0.125) / form.length
        room = -form.singularity - least
        r = least + np.append(0, steps / (1 + steps / room) if room > 0 else [])
        rho = np.maximum(np.nan_to_num(form.psi(-r).value, nan=np.inf, posinf=np.inf), 0)
        rho[0] = 0
        return r, rho

    def probability(self, x: Array) -> Approx:
        """Return it at any x."""
        running = (x > 0) | ((x == 0) & self._form.bounded_variation)
        return piecewise(running & (x < math.inf), self._inside, 1.0 * (x < math.inf), x)

    def _inside(self, x: Array) -> Approx:
        if (exact := _lattice.fall_by(self._form, x, self._t)) is not None:
            return exact
        r, rho = self._saddles
        bounds = rho * self._t - np.outer(x, r)
        chosen = self._clock.shifts(r, bounds)
        chosen[bounds.min(axis=1) < -760] = -1  # These underflow.
        result = Approx(np.zeros(len(x)))
        for index in np.unique(chosen[chosen >= 0]).tolist():
            own = np.flatnonzero(chosen == index)

            def on_line(
                line: TimeLine, part: Array, own: Array = own, r: float = r[index]
            ) -> Inverted:
                if (line, r) not in self._sums:
                    self._sums[line, r] = _Summed(self._scale, line, -r)
                return self._sums[line, r](x[own[part]])

            found = self._clock.invert(on_line, self._t, rho[index], len(own), most=_MOST_NODES)
            result = result.put(own, found)
        return result


class _Summed:
    """The transform in x, summed over one line in time: for the value, and for the taper's edge."""

    def __init__(self, scale: Scale, line: TimeLine, abscissa: float) -> None:
        self._form, self._line = scale.form, line
        form, Phi = scale.form, line.Phi
        # The drift cancels in the numerator. Leave it out, unless the mean is smaller still.
        whole, reduced = rounded(line.q) / Phi, line.jumps / Phi + Phi * form.quadratic
        self._reduced = abs(reduced.value[0]) < abs(whole.value[0])
        slope = reduced if self._reduced else whole
        rule, edge = (row[0] for row in line.weights(np.array([line.top])))
        columns = np.column_stack([rule, edge, -1j * edge]) / (2 * line.q[:, None])
        self._q, self._slope, self._columns = (
            np.concatenate([a, a.conj()]) for a in (line.q, slope.value, columns)
        )
        self._slope_error = np.tile(slope.error, 2)
        self._known: dict[tuple[bytes, tuple[int, ...]], Approx] = {}
        self._transforms = [
            Transform(
                lambda nodes, k=k: self._at(nodes.s)[..., k],  # type: ignore[misc]
                abscissa,
                ringing=form.ringing,
                costly=True,
            )
            for k in range(3)
        ]
        self._value = Inverse(self._transforms[0], scale.method)
        self._edges = [AdaptiveBromwich(transform, highest=0) for transform in self._transforms[1:]]

    def _at(self, s: Array) -> Approx:
        key = s.tobytes(), s.shape
        if key not in self._known:
            self._known[key] = self._sum(s)
        return self._known[key]

    def _sum(self, s: Array) -> Approx:
        form = self._form
        psi = form.psi(s)
        own = form.jumps(Nodes(0.0, s)) / s + form.quadratic * s if self._reduced else psi / s
        psi, own = psi.map(np.ravel), own.map(np.ravel)
        value, error = np.empty((s.size, 3), complex), np.empty((s.size, 3))
        squares = abs(self._columns) ** 2
        for part in np.array_split(np.arange(s.size), 1 + s.size * len(self._q) // 30_000):
            inverse = 1 / (psi.value[part, None] - self._q)
            F = (own.value[part, None] - self._slope) * inverse
            slip = own.error[part, None] + self._slope_error + abs(F) * psi.error[part, None]
            slip = slip * abs(inverse) + 4 * EPS * abs(F)
            size = slip.max(axis=1, keepdims=True) + 1e-300
            value[part], error[part] = (
                F @ self._columns,
                size * np.sqrt((slip / size) ** 2 @ squares),
            )
        return Approx(value, 2 * error).map(lambda a: a.reshape(*s.shape, 3))

    def __call__(self, x: Array) -> Inverted:
        form, line = self._form, self._line
        value, cut = Approx(np.zeros(len(x))), np.zeros(len(x))
        if (start := x == 0).any():
            F = (form.hidden_drift - line.jumps / line.Phi) / (form.drift * line.q)
            found, lost = line.invert(F, np.array([line.top]))
            value, cut[start] = value.put(start, found), lost
        if (inside := x > 0).any():
            found, (real, imaginary) = self._value(x[inside]), (f(x[inside]) for f in self._edges)
            cut[inside] = cut_off(np.hypot(real.value, imaginary.value), found.error)
            growth = exp(
                rounded(self._transforms[0].abscissa * x[inside] + line.abscissa * line.top)
            )
            value = value.put(inside, Approx(found.value, found.error + cut[inside]) * growth)
        return value, cut
