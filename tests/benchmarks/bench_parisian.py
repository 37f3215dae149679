"""Parisian ruin in both models: what a curve costs beside one level, in time and memory."""

from functools import partial

import numpy as np
from harness import Row, best_times, fresh_q, peak_memory, talbot

from applications import classical, dual
from levy_models import CompoundPoisson, Gamma

PENALTIES = {"1": np.ones_like, "kinked": lambda y: np.maximum(y - 0.7, 0)}
CURVE = np.linspace(0, 10, 200)


def baseline():
    """Invert one transform of the same kind at 200 levels."""
    return talbot(lambda s: 1 / (1.25 * s + (1 + s / 2.5) ** -2.5 - 1), CURVE + 0.05, shift=0)


def rows():
    for name, model, drift in (("classical", classical, 1.25), ("dual", dual, 0.8)):
        X = CompoundPoisson(drift=drift, intensity=1, jumps=Gamma(shape=2.5, rate=2.5))
        for kind, w in PENALTIES.items():

            def call(u, model=model, X=X, w=w):
                return model.parisian_gerber_shiu(X, u, delay=1, deficit_penalty=w, q=fresh_q())

            one, curve, outside = best_times(
                partial(call, 2.0), partial(call, CURVE), baseline, repeats=2
            )
            work = f"{name}, penalty {kind}"
            yield Row(f"{work}: 200 levels / 1", curve / one, at_most=10)
            for size, time in (("1 level", one), ("200 levels", curve)):
                yield Row(f"{work}: {size} / Talbot", time / outside, note=f"{1e3 * time:.3g} ms")
        few, many = (peak_memory(partial(call, np.linspace(0, 10, n))) for n in (200, 2_000))
        yield Row(
            f"{name}: memory, 2000 levels / 200", many / few, at_most=4, note=f"{many / 1e6:.3g} MB"
        )
