"""Dividends: the cost of a curve of 200 levels against that of one value."""

from functools import partial

import numpy as np
from harness import Row, best_times, fresh_q, talbot

import scalefn
from applications import classical, dual
from levy_models import CompoundPoisson, Exponential, Gamma

LEVELS = np.linspace(1, 15, 200)
SURPLUS = {"below": 0.5, "above": 16.0}
#: Each jump law has mean 1, and comes with its Laplace transform for the baseline.
LAWS = {
    "exponential": (Exponential(rate=1), lambda s: 1 / (1 + s)),
    "gamma": (Gamma(shape=2.5, rate=2.5), lambda s: (1 + s / 2.5) ** -2.5),
}


def barrier(model, X, u, level):
    return model.barrier_dividends(X, u, barrier=level, q=fresh_q())


def threshold(model, X, u, level):
    return model.threshold_dividends(X, u, threshold=level, dividend_rate=0.2, q=fresh_q())


def baseline(X, drift, transform):
    """Return a bare inversion of W at the levels, which is less than any strategy needs."""
    Phi = scalefn.Phi(X, q=0.05)
    return lambda: talbot(lambda s: 1 / (drift * s + transform(s) - 1.05), LEVELS, shift=Phi)


def rows():
    for name, model, drift in (("classical", classical, 1.25), ("dual", dual, 0.75)):
        for law, (jumps, transform) in LAWS.items():
            X = CompoundPoisson(drift=drift, intensity=1, jumps=jumps)
            for strategy in (barrier, threshold):
                for side, u in SURPLUS.items():
                    value = partial(strategy, model, X, u)
                    one, curve, bare = best_times(
                        partial(value, 8.0),
                        partial(value, LEVELS),
                        baseline(X, drift, transform),
                        repeats=5,
                    )
                    yield Row(
                        f"{name} {strategy.__name__}, {law}, u {side}: 200/1",
                        curve / one,
                        at_most=10,
                        note=f"{1e3 * one:.2g} ms and {1e3 * curve:.3g} ms, or "
                        f"{one / bare:.2g} and {curve / bare:.3g} Talbot curves of W",
                    )
