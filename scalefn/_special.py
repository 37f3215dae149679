"""Elementary functions that keep their relative accuracy at complex arguments.

NumPy's complex ``log1p`` loses digits near 0, and SciPy's has no extended
precision. These use real functions only, which NumPy also runs much faster.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._types import Array

_LONG_UNIT = float(np.finfo(np.longdouble).eps) / 2

_BLOCK = 1 << 18  # Entries of a temporary matrix.


def unit(s: Any) -> float:
    """Return the unit roundoff of the precision in which `s` is held."""
    return _LONG_UNIT if s.dtype.char in "gG" else 2.0**-53


def _join(real: Array, imag: Array, like: Array) -> Array:
    out = np.empty(like.shape, like.dtype)
    out.real, out.imag = real, imag
    return out


def log1p(z: Array) -> Array:
    """Return log(1 + z), on the principal branch."""
    if z.dtype.kind != "c":
        return np.asarray(np.log1p(z))
    x, y = np.ascontiguousarray(z.real).reshape(z.shape), z.imag.copy()
    excess = x * (2 + x) + y * y
    modulus = 0.5 * np.log1p(excess)
    awkward = ~((excess > -0.5) & (excess < 1e300))
    if awkward.any():
        modulus = np.where(awkward, np.log(abs(1 + z)), modulus)
    return _join(modulus, np.arctan2(y, 1 + x), z)


def expm1(z: Array) -> Array:
    """Return exp(z) − 1."""
    if z.dtype.kind != "c":
        return np.asarray(np.expm1(z))
    x = z.real.copy()
    # With t = tan(y/2): sin y = 2t/(1 + t²), and 1 − cos y = t sin y does not cancel.
    t = np.tan(0.5 * z.imag)
    sine = np.exp(x) * (2 * t / (1 + t * t))
    return _join(np.expm1(x) - t * sine, sine, z)


def power(z: Array, exponent: float) -> Array:
    """Return z^exponent on the principal branch, to an accuracy that does not depend on |z|."""
    if z.dtype.kind != "c":
        return np.asarray(z**exponent)
    modulus, angle = abs(z) ** exponent, exponent * np.angle(z)
    return _join(modulus * np.cos(angle), modulus * np.sin(angle), z)


def expm1_sum(s: Array, y: Array, weights: Array) -> Array:
    """Return the sum over j of ``weights[j] · expm1(−s y[j])``, for sorted `y`.

    Rows of `s` that are evenly spaced, as on a Bromwich line, take a matrix
    product in place of most of the exponentials.
    """
    if s.ndim == 2 and s.shape[1] >= 64 and len(y) > 8 and s.dtype == complex:
        step = (s[:, -1:] - s[:, :1]) / (s.shape[1] - 1)
        line = s[:, :1] + step * np.arange(s.shape[1])
        if not step.real.any() and (abs(line - s) <= 8 * unit(s) * abs(s)).all():
            return np.array(
                [_on_line(row, h[0], y, weights) for row, h in zip(s, step, strict=True)]
            )
    flat, rows = s.ravel(), max(1, _BLOCK // max(1, len(y)))
    out = np.empty(flat.shape, s.dtype)
    for start in range(0, flat.size, rows):
        terms = expm1(-np.outer(flat[start : start + rows], y)) * weights
        out[start : start + rows] = terms.sum(axis=1)
    return out.reshape(s.shape)


def _on_line(s: Array, step: complex, y: Array, weights: Array) -> Array:
    """Use expm1(a + b) = expm1(a) exp(b) + expm1(b) on a coarse and a fine grid."""
    width = math.isqrt(len(s) - 1) + 1
    coarse, fine = s[::width], step * np.arange(width)
    reach = np.searchsorted(y, 45 / s[0].real) if s[0].real > 0 else len(y)
    total = np.full((len(coarse), width), -weights[reach:].sum(), complex)
    block = max(1, _BLOCK // (4 * width))
    for start in range(0, reach, block):
        part = slice(start, min(start + block, reach))
        a, b = expm1(-np.outer(coarse, y[part])), expm1(-np.outer(y[part], fine))
        total += (a * weights[part]) @ (b + 1) + weights[part] @ b
    return total.ravel()[: len(s)]
