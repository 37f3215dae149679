"""Speed and memory of classical ruin, and the capital for a portfolio of observed claims.

The claims are generated, unless SCALEFN_CLAIMS names a CSV file with one header
line and the amounts in its second column.
"""

import os
from functools import partial

import numpy as np
from harness import Row, best_times, fresh_q, peak_memory, talbot

from applications import classical
from levy_models import CompoundPoisson, Discrete, Gamma


def model():
    """Return a process that no earlier call has seen, so that its set-up is timed too."""
    return CompoundPoisson(drift=fresh_q(1.5), intensity=1, jumps=Gamma(shape=2.5, rate=2.5))


def baseline(u):
    return talbot(lambda s: 1 / s - 0.5 / (1.5 * s - 1 + (1 + s / 2.5) ** -2.5), u, shift=0)


def portfolio():
    if path := os.environ.get("SCALEFN_CLAIMS"):
        return np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    return 1 + 2 * np.random.default_rng(1).pareto(1.7, size=2167)


def capital(claims, horizon):
    X = CompoundPoisson(drift=712.77, intensity=197, jumps=Discrete(values=claims).capped(25))
    return classical.required_capital(X, probability=0.005, horizon=horizon)


def rows():
    one, many = np.array([10.0]), np.linspace(0.05, 50, 1000)
    calls = [lambda u=u: classical.ruin_probability(model(), u) for u in (one, many)]
    times = best_times(*calls, partial(baseline, one), partial(baseline, many), repeats=30)
    yield Row("Ultimate ruin: 1e3 levels over one level", times[1] / times[0], at_most=5)
    for name, ours, base in zip(("one level", "1e3 levels"), times[:2], times[2:], strict=True):
        note = f"{ours * 1e3:.2f} ms against {base * 1e3:.2f} ms"
        yield Row(f"Ultimate ruin, {name}: time over NumPy Talbot", ours / base, note=note)

    claims = portfolio()
    for name, horizon in (("one year", 1), ("ever", np.inf)):
        found = []
        (seconds,) = best_times(lambda t=horizon, f=found: f.append(capital(claims, t)), repeats=1)
        note = f"capital {found[0]:.3f}"
        yield Row(f"Capital, {len(claims)} claims, {name}: seconds", seconds, at_most=3, note=note)

    functions = {
        "ultimate ruin": classical.ruin_probability,
        "ruin by a horizon": partial(classical.ruin_probability, horizon=5),
        "ruin time transform": partial(classical.ruin_time_transform, q=0.05),
        "ruin time moment": partial(classical.ruin_time_moment, order=2),
    }
    for name, function in functions.items():
        small, large = (
            peak_memory(partial(function, model(), np.linspace(0, 50, n))) for n in (10**5, 10**6)
        )
        yield Row(f"Memory, {name}: 1e6 levels over 1e5", large / small, at_most=10.5)
