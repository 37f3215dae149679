"""Integrals of a user's function against W, and against the positive kernel made from it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ._approx import Approx, better, exp, improved, piecewise
from ._quadrature import Divergence, convolution, integrate
from ._recipes import PHI
from ._scale import Scale
from ._types import Array


def landmarks(scale: Scale) -> Array:
    """Return where W has its sharpest kinks, and a few distances on the model's own scale."""
    kinks = np.unique(scale.form.kinks.locations)
    for _ in range(2 if len(kinks) <= 6 else 1 if len(kinks) <= 40 else 0):
        kinks = np.union1d(kinks, np.add.outer(kinks, scale.form.kinks.locations))
    return np.append(kinks, scale.form.length * np.array([1.0, 8.0, 64.0]))


def convolve(
    scale: Scale, f: Callable[[Array], Array], breaks: Array, x: Array, lower: Array
) -> Approx:
    """Return the integral of W(x − y) f(y) from `lower` to x."""
    length = np.maximum(x - lower, 0)
    # Weigh by exp(−Φt) only where W would overflow: f may itself be tiny near the lower limit.
    shift = np.maximum(scale.Phi.value.real * length - 500, 0)

    def integrand(i: Array, t: Array, rest: Array) -> Approx:
        return scale.W(rest) * exp(-shift[i]) * f(lower[i] + t)

    try:
        return convolution(integrand, length, breaks - lower[:, None], landmarks(scale)) * exp(
            shift
        )
    except Divergence:
        raise ValueError(
            "f must be integrable between lower and x; its integral diverges."
        ) from None


def resolvent(scale: Scale, x: Array, y: Array) -> Approx:
    """Return exp(−Φy) W(x) − W(x − y) for x, y ≥ 0, to relative accuracy.

    It is the integral of exp(−Φ(y − z)) against the positive measure U(x − dz).
    That is the last resort, since two differences are far cheaper: the formula
    itself while W has not grown, and the same of the potential once it has.
    """
    Phi = scale.Phi

    def above(x: Array, y: Array) -> Approx:
        return scale.W_tilted(x) * exp(Phi * (x - y))

    def below(x: Array, y: Array) -> Approx:
        decay = exp(Phi * -y)
        result = improved(decay * scale.W(x) - scale.W(x - y), lambda m: by_potential(x[m], y[m]))
        poor = (result.relative > 1e-11) & (y < x / 2)
        return (
            result.put(poor, better(result[poor], by_kernel(x[poor], y[poor])))
            if poor.any()
            else result
        )

    def by_potential(x: Array, y: Array) -> Approx:
        if scale.kappa(PHI).value == 0:
            return Approx(np.zeros(x.shape), math.inf)
        return scale.potential(x - y) - exp(Phi * -y) * scale.potential(x)

    def by_kernel(x: Array, y: Array) -> Approx:
        edges = np.column_stack([0 * y, y])
        return integrate(
            lambda i, z: scale.ladder(x[i] - z) * exp(Phi * (z - y[i])), edges, most=40
        )

    return piecewise(y > x, above, below, x, y)
