"""Values of W that are good enough to judge inversion methods by."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from . import _recipes
from ._approx import EPS, Approx
from ._callables import Elementwise
from ._methods.choice import name_of
from ._methods.dehoog import DeHoog
from ._methods.euler import Euler
from ._methods.precise import by_growing_rule
from ._methods.rule import Rule
from ._methods.stehfest import Stehfest
from ._methods.steps import by_steps
from ._methods.talbot import Talbot
from ._precision import big, working
from ._scale import Scale
from ._types import Array, Big

_DIGITS = 20


@dataclass(frozen=True, eq=False)
class Reference:
    """Values, what they exceed their doubles by, their relative errors, and where they are from."""

    value: Array
    low: Array
    error: Array
    source: str

    def errors_of(self, value: Array) -> Array:
        found = abs((value - self.value) - self.low) / abs(self.value)
        return np.where(np.isnan(found), np.where(value == self.value, 0.0, np.inf), found)


def _rounded(values: list[Big], errors: list[Any], source: str) -> Reference:
    with working(_DIGITS + 10) as ctx:
        exact = [big(ctx, v) for v in values]
        relative = [
            float(big(ctx, e) / abs(v)) if v else math.inf
            for v, e in zip(exact, errors, strict=True)
        ]
        low = [float(v - float(v)) for v in exact]
    return Reference(
        np.array(exact, float),
        np.array(low),
        np.nan_to_num(relative, nan=np.inf, posinf=np.inf),
        source,
    )


def _residues(scale: Scale, xs: list[Fraction]) -> Reference | None:
    """Sum exp(rx)/ψ′(r) over simple roots. The residues must add up to W(0)."""
    solver, roots = scale.solver, scale.solver.roots
    with working(3 * _DIGITS) as ctx:
        precise, step, terms = solver.precise_solver(ctx), ctx.ldexp(1, -ctx.prec // 2), []
        for guess in (solver.Phi.value, *roots.centers[roots.genuine]):
            r = big(ctx, complex(guess))
            h = step * (abs(r) or 1 / scale.form.length)
            for _ in range(4):
                excess = precise.psi(r) - precise.q
                slope = (precise.psi(r + h) - precise.q - excess) / h
                r -= excess / slope
            terms.append((r, 1 / slope))
        start = 0 if precise.quadratic else 1 / precise.linear
        miss = abs(ctx.fsum(c for _, c in terms) - start) + step * ctx.fsum(
            abs(c) for _, c in terms
        )
        values = [ctx.fsum(c * ctx.exp(r * big(ctx, x)) for r, c in terms).real for x in xs]
        errors = [miss * ctx.exp(terms[0][0].real * big(ctx, x)) for x in xs]
    return _rounded(values, errors, "closed form: a sum of residues")


def _closed_form(scale: Scale, xs: list[Fraction]) -> Reference | None:
    if scale.form.phases is not None and scale.form.phases <= 256:
        try:
            return _residues(scale, xs)
        except ZeroDivisionError:  # A repeated root.
            return None
    found = [by_steps(scale.inverse(_recipes.W()).transform, x, _DIGITS) for x in xs]
    known = [each for each in found if each]
    if len(known) < len(xs):
        return None
    return _rounded([v for v, _ in known], [e for _, e in known], "closed form: a finite series")


def _confirmed(scale: Scale, x: Array, xs: list[Fraction]) -> Reference:
    """Invert at high precision, and take as the error the gap to the nearest second method."""
    inverse, form = scale.inverse(_recipes.W()), scale.form
    first = inverse.precise(xs, _DIGITS, None, quick=True)
    values = [value for value, _ in first]
    rules: list[Rule] = [Talbot()] if form.ringing <= 1 and not form.costly else []
    rules += [DeHoog()] if form.complex_arguments and not form.costly else []
    gaps, names = np.full(len(xs), np.inf), []
    for rule in rules if form.complex_arguments else [Stehfest(terms=64)]:
        if (gaps > EPS / 16).any():
            misses = [
                by_growing_rule(inverse.transform, rule, point, 18, (value, 0))[1]
                if gap > EPS / 16
                else math.inf
                for point, value, gap in zip(xs, values, gaps, strict=True)
            ]
            gaps = np.minimum(gaps, _rounded(values, misses, "").error)
            names.append(name_of(rule))
    found = _rounded(values, [error for _, error in first], "")
    if not names:  # The exponent is too slow to run at high precision twice.
        doubles = scale.W(x).plain()
        agreed = found.errors_of(doubles.value) <= 4 * doubles.relative
        gaps, names = np.where(agreed, 0, found.errors_of(doubles.value)), ["auto in doubles"]
    source = f"high precision, confirmed by {' and '.join(names)}"
    return Reference(found.value, found.low, np.maximum(found.error, gaps), source)


def _in_doubles(scale: Scale, x: Array) -> Reference:
    found = scale.W(x).plain()
    rule = Euler() if scale.form.complex_arguments else Stehfest(terms=16)
    second = Scale(scale.form, scale.q, rule).W(x).plain()
    source = f"auto in doubles, as psi has no higher precision; {name_of(rule)} agrees to "
    return Reference(
        found.value,
        0 * x,
        found.relative,
        f"{source}{abs(second.value / found.value - 1).max():.0e}",
    )


def computed(scale: Scale, x: Array) -> Reference:
    if not scale.form.has_precise:
        return _in_doubles(scale, x)
    xs = [Fraction(v) for v in x.tolist()]
    closed = _closed_form(scale, xs)
    return (
        closed if closed is not None and closed.error.max() < EPS / 16 else _confirmed(scale, x, xs)
    )


def given(scale: Scale, x: Array, function: Callable[[Any], Any]) -> Reference:
    """Take a user's function. Its error is whatever of its gap to "auto" that cannot explain."""
    value, own = Elementwise("reference", function)(x).astype(float), scale.W(x).plain()
    gap = np.nan_to_num(Approx(own.value, abs(value - own.value)).relative, nan=np.inf)
    return Reference(
        value, 0 * x, np.where(gap > 8 * own.relative + 8 * EPS, gap, 0.0), "your function"
    )
