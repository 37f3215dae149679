"""The renewal equation, solved on a grid in x."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import fft, special

from .. import _limits, _panels, _recipes
from .._approx import lift
from .._gauss import gauss
from .._quadrature import integrate
from .._transform import Transform
from .._types import Array
from .._validation import integer

if TYPE_CHECKING:
    from .._solver import Solver


@dataclass(frozen=True, kw_only=True)
class Renewal:
    r"""Solves the renewal equation of the ladder heights, and inverts nothing.

    With :math:`k(y) = \int_y^\infty e^{-\Phi(z - y)} \Pi(dz)`, each function obeys

    .. math:: \tfrac12 \sigma^2 f' + (c + \tfrac12 \sigma^2 \Phi) f - k * f = g.

    It is taken piecewise linear, with the kernel's moments over each cell
    computed from the Lévy measure, and the system is solved by FFT. The error
    falls with the square of the cell, whether or not the law has atoms: about
    nine digits by default, of the function's largest value. It needs the Lévy
    measure, jumps of bounded variation and a real q.

    Parameters
    ----------
    cells : int, default 65536
        Cells in the grid that serves each octave of x.

    Examples
    --------
    >>> import scalefn
    >>> from levy_models import CompoundPoisson, Discrete
    >>> X = CompoundPoisson(drift=1.25, intensity=1, jumps=Discrete(values=[1.0]))
    >>> round(scalefn.W(X, 2.5, method=Renewal()), 6)
    2.819655
    """

    name: ClassVar[str] = "renewal"
    cells: int = 65_536

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "cells", integer("cells", self.cells, at_least=8, limit=_limits.NODES)
        )

    def _invert(self, transform: Transform, x: Array) -> Array:
        assert transform.source is not None
        solver, recipe = transform.source
        if solver.form.measure is None or math.isinf(solver.form.drift.value) or not transform.real:
            raise ValueError(
                "method 'renewal' needs a real q, and a known Lévy measure of bounded variation; "
                "use method='auto'."
            )
        octaves, place, _ = _panels.octaves_of(x)
        result = np.empty(len(x))
        for index, j in enumerate(octaves):
            grid = _Grid(solver, 2.0**j, self.cells)
            rate, values = grid.solve(recipe)
            points = x[place == index]
            tilt = np.exp((rate - transform.abscissa) * points)
            result[place == index] = np.interp(points, grid.x, values) * tilt
        return result


def _product(a: Array, b: Array, count: int) -> Array:
    size = fft.next_fast_len(len(a) + len(b), real=True)
    return np.asarray(fft.irfft(fft.rfft(a, size) * fft.rfft(b, size), size)[:count])


def _reciprocal(series: Array) -> Array:
    """Invert a power series by Newton's iteration, which doubles the known terms."""
    result = 1 / series[:1]
    while len(result) < len(series):
        count = min(2 * len(result), len(series))
        residual = _product(series[:count], result, count)[len(result) :]
        result = np.append(result, -_product(result, residual, len(residual)))
    return result


class _Grid:
    """Functions on a uniform grid, each as a rate r and the values of exp(−rx) f(x)."""

    def __init__(self, solver: Solver, top: float, cells: int) -> None:
        self._solver, self._form, self._Phi = solver, solver.form, float(solver.Phi.value)
        self.step, self.x = top / cells, np.linspace(0, top, cells + 1)

    def _running(self, values: Array, rate: float) -> Array:
        """Integrate exp(−rate · (x − y)) against a piecewise linear function, from 0 to x."""
        z = rate * self.step
        whole = special.exprel(-z)
        late = (1 - whole) / z if abs(z) > 1e-5 else 0.5 - z / 6
        cells = self.step * (late * values[1:] + (whole - late) * values[:-1])
        return np.append(0, _product(cells, np.exp(-rate * self.x), len(cells)))

    def _pieces(self) -> tuple[Array, Array]:
        """Return the Lévy measure on the grid's range as point masses."""
        measure = self._form.measure
        assert measure is not None
        inside = measure.atoms < self.x[-1]
        sizes, masses = measure.atoms[inside], measure.masses[inside]
        if measure.density is not None:
            graded = self.step * 2.0 ** -np.arange(0.5, 300, 0.5)
            edges = np.union1d(
                self.x[1:], np.append(graded, measure.breakpoints.clip(0, self.x[-1]))
            )
            y, weights = (part.ravel() for part in gauss(5).on(edges[:-1], edges[1:]))
            sizes, masses = np.append(sizes, y), np.append(masses, weights * measure.density(y))
        return sizes, masses

    def _kernel(self, rate: float) -> tuple[Array, Array, Array]:
        """Return k at the grid points, and its integrals against 1 and t over each cell."""
        measure, top, h = self._form.measure, self.x[-1], self.step
        assert measure is not None
        beyond = measure.masses @ np.where(
            measure.atoms >= top, np.exp(-rate * (measure.atoms - top)), 0
        )
        if (density := measure.density) is not None:
            marks = np.concatenate([measure.landmarks, measure.breakpoints, [top, 2 * top, np.inf]])
            edges = np.maximum(marks, top)[None]
            beyond += integrate(lambda _, y: density(y) * np.exp(-rate * (y - top)), edges).value[0]
        sizes, masses = self._pieces()
        cell, count = np.minimum(sizes // h, len(self.x) - 2).astype(int), len(self.x) - 1
        offset = sizes - cell * h
        entering = np.append(np.bincount(cell, masses * np.exp(-rate * offset), count), beyond)
        first, entering[0] = entering[0], 0  # It may be infinite, and no other cell needs it.
        k = _product(entering[::-1], np.exp(-rate * self.x), count + 1)[::-1].copy()
        k[0] += first

        def moments(d: Any) -> tuple[Any, Any]:
            z = np.maximum(rate * d, 1e-300)
            second = np.where(z > 1e-4, (1 - special.exprel(-z)) / z, 0.5 - z / 6 + z * z / 24)
            return d * special.exprel(-z), d * d * second / h

        own, carried = moments(offset), moments(h)
        zeroth, firsts = (
            np.bincount(cell, masses * own[i], count) + k[1:] * carried[i] for i in (0, 1)
        )
        return k, zeroth, firsts

    def _solve(self, forcing: Array, start: float) -> Array:
        """Solve the renewal equation, given its right side and f(0)."""
        _, zeroth, first = self._kernel(self._Phi)
        gaussian, count = float(self._form.gaussian.value), len(self.x)
        slope = float(self._form.drift.value) + gaussian * self._Phi
        weights = np.append(zeroth - first, 0) + np.append(0, first)
        # The hat at 0 is only half a hat.
        right = forcing - np.append(zeroth - first, 0) * start
        if not gaussian:
            weights[0] -= slope
            return _product(-_reciprocal(weights), right, count)
        # Integrate the diffusion exactly: f = start · exp(−rx) + running(g + k∗f)/gaussian.
        rate = slope / gaussian
        pulse = self._running((np.arange(count) == 1).astype(float), rate)[1:] / gaussian
        pulse = np.append(pulse, 0)
        known = start * np.exp(-rate * self.x) + self._running(right, rate) / gaussian
        known += start * weights[0] * (self._running(1.0 * (self.x == 0), rate) / gaussian - pulse)
        known[1:] += start * (self._running(np.append(0, weights[1:]), rate)[1:] / gaussian)
        known -= start * _product(pulse, np.append(0, weights[1:]), count)
        operator = (self.x == 0) - _product(pulse, weights, count)
        return _product(_reciprocal(operator), known, count)

    def _tail(self, values: Array, rate: float, whole: float) -> Array:
        """Integrate exp(−rate · (y − x)) f(y) from x on, given that integral from 0."""
        backward = self._running(values[::-1], rate)[::-1]
        return np.asarray(backward + (whole - backward[0]) * np.exp(rate * self.x))

    def solve(self, recipe: _recipes.Recipe) -> tuple[float, Array]:
        solver, at = self._solver, self._solver.at(0.0)
        if recipe in (_recipes.W(), _recipes.Ladder()):
            start = at.number(_recipes.W().initial(at))
            renewal = self._solve(np.ones(len(self.x)), start)  # The mass of U on [0, x].
            if recipe == _recipes.Ladder():
                return 0.0, np.gradient(renewal, self.step, edge_order=2)
            damped = renewal * np.exp(-self._Phi * self.x)
            return self._Phi, damped + self._Phi * self._running(damped, 0.0)
        if isinstance(recipe, _recipes.Overshoot):
            a, b = sorted(float(solver.point(p)) for p in (recipe.theta, recipe.other))
            whole = at.number(at.moved(a).jumps(b) * -1 + self._form.hidden_drift)
            cells = self._kernel(b)
            inner = np.exp(-a * self.x[:-1]) * (cells[1] - a * self.step * cells[2])
            forcing = (whole - np.append(0, np.cumsum(inner))) * np.exp(a * self.x)
            start = at.number(recipe.initial(at))
            return 0.0, self._solve(forcing, start)
        assert isinstance(recipe, _recipes.Integral | _recipes.Tail | _recipes.Derivative)
        rate, values = self.solve(recipe.inner)
        if isinstance(recipe, _recipes.Derivative):
            return rate, np.gradient(values, self.step, edge_order=2) + rate * values
        own = float(solver.point(recipe.rate))
        if isinstance(recipe, _recipes.Tail):
            return 0.0, self._tail(values, own, at.number(lift(recipe.initial(at))))
        larger = max(rate, own)
        return larger, self._running(values * np.exp((rate - larger) * self.x), larger - own)
