"""A user's analytic function, with what can be learnt about it by trying it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ._approx import EPS, Approx
from ._callables import Elementwise
from ._number import run_precisely
from ._precision import big, working
from ._types import Array, Big, Context

_LOG_GRID = np.arange(-80.0, 81.0, 2.0)

# A ninth difference over steps this short holds nothing of a smooth function but its rounding.
_STEPS = 1 + np.arange(10) * 2.0**-13
_DIFFERENCE = special.comb(9, np.arange(10)) * (-1.0) ** np.arange(10) / special.comb(18, 9) ** 0.5


class BlackBox:
    """A function analytic for Re s > origin, whose values vary over distances like `probe`."""

    def __init__(
        self,
        name: str,
        function: Callable[[Any], Any],
        *,
        origin: float = 0.0,
        probe: float = 1.0,
        precise: Callable[[Big, Context], Big] | None = None,
    ) -> None:
        self.name, self._function, self._precise = name, function, precise
        self._origin, self._probes = origin, origin + probe * np.array([0.37, 1.3, 4.9])
        self._double = Elementwise(name, function, lenient=True)
        # The first call is strict, so that a mistake in the function shows its own traceback.
        self._samples = Elementwise(name, function)(self._probes)

    @property
    def real_on_axis(self) -> bool:
        return not (abs(self._samples.imag) > 1e-10 * abs(self._samples)).any()

    def _agrees(self, values: Array) -> bool:
        tolerance = 1e-9 * abs(self._samples) + 1e3 * self.noise(self._probes)
        return bool((abs(values - self._samples) <= tolerance)[np.isfinite(self._samples)].all())

    @cached_property
    def _takes_complex(self) -> bool:
        """Whether complex doubles work, rather than fail or lose their imaginary part."""
        point = complex(self._probes[1], self._probes[1] - self._origin)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
            off_axis = self._double(np.array([point]))[0]
        return bool(np.isfinite(off_axis) and off_axis.imag) and self._agrees(
            self._double(self._probes + 0j)
        )

    @cached_property
    def complex_arguments(self) -> bool:
        return self._takes_complex or self._runs_precisely(1j)

    @property
    def costly(self) -> bool:
        return not (self._takes_complex and self._double.takes_arrays)

    @cached_property
    def has_precise(self) -> bool:
        return self._runs_precisely(0)

    def _runs_precisely(self, direction: complex) -> bool:
        try:
            with working(25) as ctx:
                nudged = self._probes + 1e-20 * direction * (self._probes - self._origin)
                values = [complex(self.precise(big(ctx, s), ctx)) for s in nudged.tolist()]
        except Exception:  # Any failure of the user's code on an unfamiliar type means no.
            return False
        return self._agrees(np.array(values)) and (not direction or any(v.imag for v in values))

    def precise(self, s: Big, ctx: Context) -> Big:
        if self._precise is not None:
            return big(ctx, self._precise(s, ctx))
        return run_precisely(self._function, s, ctx)

    def values(self, s: Array) -> Array:
        if s.dtype.kind != "c":
            values = self._double(s.astype(float))
            return np.where(abs(values.imag) > 1e-10 * abs(values), np.nan, values.real)
        if self._takes_complex:
            return self._double(s.astype(complex)).astype(complex)
        return np.array([self._through_precise(z) for z in s.astype(complex).flat]).reshape(s.shape)

    def _through_precise(self, s: complex) -> complex:
        try:
            with working(24) as ctx:
                return complex(self.precise(big(ctx, s), ctx))
        except (ArithmeticError, ValueError, TypeError):
            return complex(np.nan)

    @cached_property
    def _log_noise(self) -> Array:
        """The rounding error on a grid of distances from the origin, as measured."""
        distance = (self._probes[1] - self._origin) * 2.0**_LOG_GRID
        # Steps that are exact in binary add no noise of their own.
        s = self._origin + 2.0 ** np.rint(np.log2(distance))[:, None] * _STEPS * 1.25
        values = self.values(s)
        noise = np.nan_to_num(abs((values - values[:, :1]) @ _DIFFERENCE), nan=0, posinf=0)
        noise = np.maximum(noise, np.append(noise[1:] / 16, 0))
        noise[1:] = np.maximum(noise[1:], np.minimum(noise[:-1], np.append(noise[2:], 0)))
        for k in range(len(noise) - 2, -1, -1):
            # Where cancellation leaves few digits, the steps are too short to change any.
            if noise[k + 1] > 1e-6 * abs(values[k + 1, 0]) and k < len(noise) // 2 + 12:
                noise[k] = max(noise[k], noise[k + 1])
        return np.asarray(np.log2(2 * noise + 1e-320))

    def noise(self, s: Array) -> Array:
        place = np.log2(abs(s - self._origin).astype(float) / (self._probes[1] - self._origin))
        return np.asarray(2.0 ** np.interp(place, _LOG_GRID, self._log_noise))

    def __call__(self, s: Array) -> Approx:
        values = self.values(s)
        return Approx(values, 2 * EPS * abs(values) + self.noise(s))
