"""Renewal models: one solve serves every level, and the cost of the reference cases."""

import json
from functools import partial
from pathlib import Path

import numpy as np
from harness import Row, best_times, fresh_q, peak_memory, talbot

import levy_models
from applications import sparre_andersen as sa
from levy_models import Erlang, Exponential, Lomax

LEVELS = np.linspace(0.1, 20, 10_000)
WAITS, JUMPS = Erlang(stages=3, rate=3), Erlang(stages=2, rate=2)


def ruin(model):
    return lambda u: sa.ruin_time_transform(model, u, q=fresh_q())


def dividends(u):
    model = sa.Dual(expense=0.75, waits=WAITS, gains=JUMPS)
    return sa.threshold_dividends(model, u, threshold=10, dividend_rate=0.5, q=fresh_q())


CURVES = {
    "dual ruin": ruin(sa.Dual(expense=0.75, waits=WAITS, gains=JUMPS)),
    "dual ruin, Lomax": ruin(sa.Dual(expense=0.75, waits=WAITS, gains=Lomax(shape=2.5, scale=2))),
    "dual ruin, 50 phases": ruin(
        sa.Dual(expense=0.75, waits=Erlang(stages=50, rate=50), gains=Exponential(rate=1))
    ),
    "classical ruin": ruin(sa.Classical(premium=1.25, waits=WAITS, claims=JUMPS)),
    "threshold dividends": dividends,
}


def baseline(u):
    """Invert the ruin probability of a Poisson model with the same jumps."""
    return talbot(lambda s: 1 / s - 0.25 / (1.25 * s - 1 + (1 + s / 2) ** -2), u, shift=0)


def rows():
    sizes = LEVELS[5000:5001], LEVELS
    for name, curve in CURVES.items():
        times = best_times(*(partial(f, u) for f in (curve, baseline) for u in sizes), repeats=5)
        note = f"{1e3 * times[0]:.2g} ms and {1e3 * times[1]:.2g} ms"
        yield Row(f"{name}: 10,000 levels / one", times[1] / times[0], at_most=3, note=note)
        yield Row(f"{name}: one level / Talbot", times[0] / times[2])
        yield Row(f"{name}: 10,000 levels / Talbot", times[1] / times[3])
    names = {**vars(levy_models), "np": np, "sparre_andersen": sa}
    file = Path(__file__).parents[1] / "reference" / "sparre-andersen.jsonl"
    cases = [
        partial(eval, case["call"], {**names, "X": eval(case["model"], names)})
        for case in map(json.loads, file.read_text("utf-8").splitlines())
    ]
    times = best_times(*cases, repeats=2)
    yield Row("reference cases: median, ms", 1e3 * np.median(times))
    yield Row("reference cases: slowest, ms", 1e3 * max(times))
    yield Row("reference cases: most memory, MB", max(map(peak_memory, cases)) / 1e6, at_most=1000)
