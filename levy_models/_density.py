"""The Laplace transform of any density, by piecewise polynomials integrated exactly.

Each panel's integral against exp(−sy) has a closed form, so the cost and the
accuracy do not depend on how fast that oscillates.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from scalefn._approx import EPS, Approx
from scalefn._gauss import gauss
from scalefn._jit import compiled
from scalefn._measure import Kinks
from scalefn._types import Array

from . import _density_kernel as kernel
from ._density_mesh import ORDER, Mesh, build


class Density:
    """A density on an interval of the positive axis, which may have infinite mass near 0."""

    def __init__(
        self,
        function: Callable[[Array], Array],
        *,
        length: float,
        support: tuple[float, float] = (0.0, math.inf),
        landmarks: Array | None = None,
        breakpoints: Array | None = None,
    ) -> None:
        self._function = function
        self._breaks = np.empty(0) if breakpoints is None else breakpoints
        marks = np.append(self._breaks, [] if landmarks is None else landmarks)
        self.mesh: Mesh = build(function, length, support, marks)
        self._y, weights = gauss(ORDER).on(self.mesh.low, self.mesh.high)
        self._masses = weights * self.mesh.values

    def _beyond(self, k: int, end: int) -> float:
        """Continue the k-th moment past an open end of the mesh, as a geometric series."""
        mesh = self.mesh
        if not mesh.open[end]:
            return 0.0
        edge = (mesh.low[0], mesh.high[-1])[end]
        distance = abs(np.log2(self._y / edge))
        terms = self._masses * (self._y / edge) ** k
        # Many octaves apart, the two sums give their ratio to nearly full precision.
        last, earlier = terms[distance < 1].sum(), terms[(distance > 16) & (distance < 17)].sum()
        if not last > 0:
            return 0.0
        fall = math.log(earlier / last) / 16 if earlier > 0 else 0.0
        return float(last / math.expm1(min(fall, 700)) * edge**k) if fall > 1e-9 else math.inf

    def moment(self, k: int) -> float:
        terms = np.where(self._masses > 0, self._masses * self._y**k, 0.0)
        return float(terms.sum()) + self._beyond(k, 0) + self._beyond(k, 1)

    def finite_near_zero(self, k: int) -> bool:
        return math.isfinite(self._beyond(k, 0))

    def finite_far_out(self, k: int) -> bool:
        return math.isfinite(self._beyond(k, 1))

    @cached_property
    def relative_error(self) -> float:
        weight = self.mesh.high * self._masses.sum(axis=1)
        return float(8 * EPS + weight @ self.mesh.errors / weight.sum()) if weight.any() else 0.0

    @cached_property
    def singularity(self) -> float:
        """Minus the exponential rate of the tail, as seen where the density underflows."""
        mesh = self.mesh
        if mesh.open[1] or not mesh.underflows:
            return 0.0 if mesh.open[1] else -math.inf
        y = mesh.low[-1] * np.array([0.25, 0.5, 1.0])
        logs = np.log(self._function(y))
        slopes = -np.diff(logs) / np.diff(y)
        if not slopes[1] > 0.97 * slopes[0]:
            return 0.0
        # Take out a power of y.
        return -float(min(2 * slopes[1] - slopes[0], slopes[1] * 1.02))

    def kinks(self) -> Kinks:
        """Return the jumps of the density and of its slope."""
        mesh = self.mesh
        series = mesh.values @ gauss(ORDER).analysis
        half = (mesh.high - mesh.low) / 2
        slopes = legendre.legder(series, axis=1) / half[:, None]
        where = np.append(mesh.low, mesh.high[-1])
        parts = []
        for order, each in ((1, series), (2, slopes)):
            starts, ends = (legendre.legval(side, each.T) for side in (-1.0, 1.0))
            right, left = np.append(starts, 0), np.append(0, ends)
            declared = np.isin(where, self._breaks)
            declared[[0, -1]] |= mesh.closed
            # Where the mesh had to close in on a point, the density is singular there.
            narrow = np.minimum(np.append(half, np.inf), np.append(np.inf, half)) < 1e-5 * where
            real = declared & ~narrow & (abs(right - left) > 1e-9 * (abs(right) + abs(left)))
            parts.append(Kinks(where[real], np.full(real.sum(), order), (right - left)[real]))
        return Kinks.total(parts)

    @cached_property
    def _tables(self) -> tuple[Array, ...]:
        mesh, rule = self.mesh, gauss(ORDER)
        edges = np.append(mesh.low, mesh.high[-1])
        size = np.maximum(mesh.values.max(axis=1) * (mesh.high - mesh.low) / 2, 1e-320)
        shapes = mesh.values * ((mesh.high - mesh.low) / 2 / size)[:, None]
        series = shapes @ rule.analysis
        fine, powers = gauss(2 * ORDER), np.arange(kernel.LOCAL_TERMS)
        monomials = (
            fine.weights[:, None] * fine.nodes[:, None] ** powers / special.factorial(powers)
        )
        local = series @ legendre.legvander(fine.nodes, ORDER - 1).T @ monomials
        # below[p, j] is the j-th moment of y/edges[p] over y < edges[p], divided by j!.
        powers = np.arange(kernel.SERIES_TERMS)
        own = np.einsum(
            "pn,pnj->pj", self._masses, (self._y / mesh.high[:, None])[..., None] ** powers
        )
        below = np.zeros((len(edges), len(powers)))
        below[0, :3] = [self._beyond(k, 0) / edges[0] ** k if mesh.open[0] else 0 for k in range(3)]
        for p, ratio in enumerate(mesh.low / mesh.high):
            below[p + 1] = below[p] * ratio**powers + own[p]
        above = [
            np.cumsum(np.append((self._masses * self._y**k).sum(axis=1), self._beyond(k, 1))[::-1])[
                ::-1
            ]
            for k in (0, 1)
        ]
        errors = mesh.errors.copy()
        errors[-1] += mesh.open[1] or mesh.underflows  # What lies beyond is about as large.
        return (
            edges,
            np.log(size),
            series,
            local,
            below / special.factorial(powers),
            np.array(above),
            errors,
        )

    def integrals(
        self, s: Array, *, compensated: bool = False, stops: Array | None = None
    ) -> tuple[Approx, Array]:
        """Return the integrals of exp(−sy) − 1, plus sy if `compensated`, and of exp(−sy).

        With `stops`, exp(−sy) counts as 0 from that edge of the mesh on.
        """
        flat = np.ascontiguousarray(s, complex).ravel()
        if stops is None:
            stops = np.full(len(flat), len(self.mesh.low))
        minus_one, whole, error = np.empty_like(flat), np.empty_like(flat), np.empty(len(flat))
        compiled(kernel.integrals)(
            flat, stops.ravel(), compensated, *self._tables, minus_one, whole, error
        )
        if s.dtype.kind != "c":
            minus_one, whole = minus_one.real, whole.real
        return Approx(minus_one.reshape(s.shape), error.reshape(s.shape)), whole.reshape(s.shape)
