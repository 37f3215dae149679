"""Inversion of any Laplace transform."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _digits
from ._approx import Approx, exp, rounded
from ._blackbox import BlackBox
from ._call import Call
from ._divided import Nodes
from ._evaluate import evaluate, running, settings
from ._methods.choice import Inverse, check_applies, name_of
from ._methods.partial_fractions import PartialFractions
from ._methods.renewal import Renewal
from ._precision import big
from ._transform import Precise, Transform
from ._types import Array, Big, Context, Options, Real, Values
from ._validation import points, real


def invert(
    F: Callable[[Any], Any],
    t: ArrayLike | Real,
    *,
    abscissa: Real = 0.0,
    digits: int | None = None,
    **options: Unpack[Options],
) -> Values:
    r"""Return the real function f whose Laplace transform is F, with the library's error estimates.

    .. math:: F(s) = \int_0^\infty e^{-st} f(t)\,dt, \qquad \operatorname{Re} s > \text{abscissa}.

    Parameters
    ----------
    F : callable
        The transform. Written with NumPy's functions it takes arrays, complex
        arguments and any precision.
    t : array_like
        Positive, finite times. NaN gives NaN.
    abscissa : float, default 0
        No singularity of F lies right of this. The sharper it is, the better the
        relative accuracy of a decaying f.
    digits : int, optional
        Return mpmath numbers with so many correct digits.
    **options
        `method` and `rtol`, as for `W`.

    Notes
    -----
    Oscillations are searched for up to an angular frequency of about 5e5/t. At a
    jump of f the result is inaccurate, and says so.

    Examples
    --------
    >>> invert(lambda s: 1 / (s * s + 1), [np.pi / 2, np.pi / 6]).round(12)
    array([1. , 0.5])
    """
    times, chosen, digits = points("t", t), settings(options), _digits.checked(digits)
    if ((times <= 0) | np.isinf(times)).any():
        bad = times[(times <= 0) | np.isinf(times)].flat[0]
        raise ValueError(f"t must be finite and > 0; got {bad}.")
    shift = real("abscissa", abscissa)
    if isinstance(chosen.method, PartialFractions | Renewal):
        raise ValueError(f"method {name_of(chosen.method)!r} needs an exponent, not a transform.")
    typical = np.median(times[times > 0]) if (times > 0).any() else 1.0
    with running(Call()):
        box = BlackBox("F", F, origin=float(shift), probe=1 / typical)
        check_applies(chosen.method, None, box.complex_arguments)
        if box.complex_arguments and not box.real_on_axis:
            raise ValueError(
                "F must be real on the real axis right of abscissa, as the transform of a real "
                f"function is; got complex values right of abscissa={abscissa}."
            )

    def at_precision(ctx: Context) -> tuple[Callable[[Big], Big], Big]:
        return partial(box.precise, ctx=ctx), big(ctx, shift)

    def precise() -> Precise | None:
        return at_precision if box.has_precise else None

    def function(nodes: Nodes) -> Approx:
        return box(nodes.s)

    transform = Transform(
        function,
        float(shift),
        costly=box.costly,
        complex_arguments=box.complex_arguments,
        precise=precise,
    )
    inverse = Inverse(transform, chosen.method)

    def formula(t: Array) -> Approx:
        return inverse(t) * exp(rounded(float(shift) * t))

    def to_digits(ts: Sequence[Any]) -> Any:
        if not box.has_precise:
            raise ValueError(
                "digits needs an F that runs at high precision: write it with NumPy's or "
                "scipy.special's functions, not those of math or np.where."
            )
        assert digits is not None
        return inverse.precise(ts, digits, chosen.method)

    if digits is not None:
        return _digits.evaluate_digits(lambda: to_digits, digits, "t", t, {})
    return evaluate(lambda: formula, chosen, {"t": times})
