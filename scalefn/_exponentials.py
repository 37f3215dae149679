"""A user's function w on (0, ∞), as a weighted sum of exponentials.

If a measure has the transform G, the integral of w over an octave is Σ ω G(θ),
over the nodes θ of that octave's Bromwich line. So a formula that is known for
exp(−θy) serves any w.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ._approx import EPS, Approx, lift
from ._delay import Grid
from ._extrapolation import wynn
from ._laplace import Envelope, Panels
from ._methods import line
from ._quadrature import Divergence
from ._types import Array

_LOWEST = 2.0**-18  # Below this share of the typical size, w counts as constant.
_GROWTH = 26.0  # The logarithm of the growth in w at which rounding swamps a heavy tail.


class Exponentials:
    """`theta` and `omega` have a row for each octave; a first row gives the total mass.

    Parameters
    ----------
    abscissa : float
        The measure's tail falls at least as exp(abscissa · y). At 0 it may be heavy.
    sizes : tuple
        The least and the largest distance on which the measure changes.
    centre : float
        A point to keep away from the octaves' edges.
    """

    def __init__(
        self,
        w: Callable[[Array], Array],
        envelope: Envelope,
        breaks: Array,
        abscissa: float,
        sizes: tuple[float, float],
        centre: float,
        grid: Grid,
    ) -> None:
        self._constant, self._misfit = envelope.constant, 0.0
        self.theta, self.omega = [np.zeros(1, complex)], [np.ones(1, complex)]
        if self._constant is not None:
            return
        self._heavy = not np.isfinite(envelope.log_transform(np.array([-abscissa]))[0])
        far = envelope.reach(-abscissa)
        self._settled = max(4 * sizes[1], 2 * breaks.max(initial=0))
        if self._heavy:
            typical = envelope.logs[envelope.y <= self._settled].max()
            if typical == -math.inf:
                self._settled = 2 * envelope.y[np.argmax(envelope.logs > -math.inf)]
                typical = envelope.logs[envelope.y <= self._settled].max()
            tame = np.maximum.accumulate(envelope.logs) < typical + _GROWTH
            far = min(
                max(envelope.y[tame][-1], 64 * self._settled),
                2.0**22 * self._settled,
                envelope.y[-1] / 2,
            )
        unit = centre / (0.72, 0.78)[grid.variant]
        span = np.ceil(np.log2(np.array([_LOWEST * sizes[0], max(far, sizes[0])]) / unit))
        self._tops = unit * 2.0 ** np.arange(span[0], span[1] + 1)
        self._sizes = np.zeros(len(self._tops))
        for k, top in enumerate(self._tops.tolist()):
            theta = grid.nodes(top, abscissa if abscissa * top < -4 else 0.0)
            weights = line.weights(len(theta)) / top
            if k:
                panels = Panels(w, np.unique(np.append([top / 2, top], breaks.clip(top / 2, top))))
                weights = weights * panels.transform(-theta)
                self._misfit += panels.misfit / top
            else:
                weights = weights * np.exp(theta * top) / theta * w(np.array([top / 2]))
            self._sizes[k] = np.linalg.norm(weights)
            self.theta.append(theta)
            self.omega.append(weights)

    def total(self, parts: Array) -> Approx:
        """Add up a column for each octave, extrapolating a heavy tail."""
        mass, parts = parts[:, :1], parts[:, 1:]
        if self._constant is not None:
            return lift(mass[:, 0] * self._constant)
        noise = np.cumsum(self._sizes) * (8 * EPS * abs(mass))
        doubt = self._misfit * abs(mass[:, 0])
        if not self._heavy:
            return Approx(parts.sum(axis=1), doubt)
        clear = (abs(parts) > 1e3 * noise) & (self._tops >= self._settled)
        for row, known in zip(parts, clear, strict=True):
            last = np.flatnonzero(known)[-3:]
            if len(last) == 3 and (row[last[1:]] / row[last[:-1]] > 0.99).all():
                raise Divergence("an integral diverges.")
        start = int(np.searchsorted(self._tops, self._settled))
        found = wynn(np.cumsum(parts, axis=1)[:, start:], noise[:, start:])
        return Approx(found.value, found.error + doubt)
