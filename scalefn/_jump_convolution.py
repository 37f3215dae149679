"""Integrals against the Lévy measure over the jumps that leave a level at or above 0."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ._approx import Approx, lift, piecewise
from ._measure import Measure
from ._quadrature import convolution, in_rows
from ._types import Array


def landing_above(
    measure: Measure, f: Callable[[Array, Array], Approx], x: Array, in_size: Array, in_rest: Array
) -> Approx:
    """Integrate f(z, x − z) over the jumps z ≤ x. The last arguments are its breakpoints."""
    density, total = measure.density, lift(np.zeros(len(x)))

    def atoms(part: slice) -> Approx:
        size, rest = np.broadcast_arrays(measure.atoms, x[part, None] - measure.atoms)
        terms = piecewise((rest >= 0).ravel(), f, 0.0, size.ravel(), rest.ravel())
        return (terms.map(lambda a: a.reshape(size.shape)) * lift(measure.masses)).sum(axis=1)

    if len(measure.atoms):
        total = in_rows(atoms, len(x), len(measure.atoms) // 8)
    if density is not None:
        marks = np.concatenate([measure.breakpoints, measure.landmarks, in_size])
        total = total + convolution(lambda _, z, rest: f(z, rest) * density(z), x, marks, in_rest)
    return total
