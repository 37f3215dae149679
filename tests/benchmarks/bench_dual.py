"""Ruin in the dual model: memory against the number of levels, and the cost of a curve."""

import numpy as np
from harness import Row, best_times, peak_memory

from applications import dual
from levy_models import CompoundPoisson, Gamma

X = CompoundPoisson(drift=1, intensity=1.25, jumps=Gamma(shape=2.5, rate=2.5))

#: Each function of the levels, and the smaller number of levels at which it is measured.
CURVES = {
    "ruin_probability": (lambda u: dual.ruin_probability(X, u), 1000),
    "ruin_probability, horizon 30": (lambda u: dual.ruin_probability(X, u, horizon=30), 1000),
    "required_capital": (lambda u: dual.required_capital(X, probability=np.exp(-u)), 100),
    "ruin_time_transform": (lambda u: dual.ruin_time_transform(X, u, q=0.05), 1000),
    "ruin_time_moment": (lambda u: dual.ruin_time_moment(X, u, order=2), 1000),
    "ruin_time_density": (lambda u: dual.ruin_time_density(X, u, time=30), 1000),
    "last_gain_moment": (lambda u: dual.last_gain_moment(X, u, order=2, q=0.05), 1000),
    "last_gain_penalty": (lambda u: dual.last_gain_penalty(X, u, penalty=np.sqrt, q=0.05), 100),
}


def rows():
    for name, (curve, count) in CURVES.items():
        few, many = (
            peak_memory(lambda n=n, curve=curve: curve(np.linspace(0.1, 20, n)))
            for n in (count, 4 * count)
        )
        note = f"{many / 1e6:.2g} MB at {4 * count} levels"
        yield Row(f"{name}: memory, 4x levels", many / few, at_most=4.5, note=note)
    levels = np.linspace(0.1, 20, 1000)
    one, all_levels = best_times(
        lambda: dual.ruin_probability(X, 2.0), lambda: dual.ruin_probability(X, levels)
    )
    yield Row("ultimate ruin: 1,000 levels / one", all_levels / one, at_most=5)
