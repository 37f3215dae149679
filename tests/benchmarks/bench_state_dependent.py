"""Models with no scale function: a curve beside one level, and the cost of the reference cases."""

import json
import statistics
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import Row, best_times, fresh_q, peak_memory, talbot
from scipy import stats

import applications
import levy_models
from applications import state_dependent
from levy_models import Gamma

CURVE = np.linspace(0, 10, 10_000)
NAMES = {
    "np": np,
    "stats": stats,
    **{name: getattr(levy_models, name) for name in levy_models.__all__},
    **{name: getattr(applications, name) for name in applications.__all__},
}


def baseline():
    """Invert one transform of a Lévy model at the same levels."""
    return talbot(lambda s: 1 / (1.25 * s + (1 + s / 2.5) ** -2.5 - 1), CURVE + 0.05, shift=0)


def curves():
    law = Gamma(shape=2.5, rate=2.5)
    models = {
        "interest": state_dependent.Process(drift=lambda u: 1.25 + u / 20, intensity=1, claims=law),
        "dual": state_dependent.Process(drift=-1, intensity=lambda u: 1 + u / 10, gains=law),
    }
    for name, model in models.items():

        def call(u, model=model):
            return state_dependent.ruin_time_transform(model, u, q=fresh_q())

        one, curve, outside = best_times(
            partial(call, 5.0), partial(call, CURVE), baseline, repeats=2
        )
        yield Row(f"{name}: 10,000 levels / 1", curve / one, at_most=3)
        for size, seconds in (("1 level", one), ("10,000 levels", curve)):
            yield Row(f"{name}: {size} / Talbot", seconds / outside, note=f"{1e3 * seconds:.3g} ms")


def run(case):
    start = time.perf_counter()
    eval(case["call"], {**NAMES, "X": eval(case["model"], NAMES)})
    return time.perf_counter() - start


def references(name):
    file = Path(__file__).parents[1] / "reference" / f"{name}.jsonl"
    cases = [json.loads(line) for line in file.read_text("utf-8").splitlines()]
    times = [run(case) for case in cases]
    yield Row(f"{name}: median case, s", statistics.median(times))
    yield Row(f"{name}: slowest case, s", max(times), note=cases[np.argmax(times)]["id"])
    peak = max(peak_memory(partial(run, case)) for case in cases)
    yield Row(f"{name}: peak memory, MB", peak / 1e6, at_most=1000)


def rows():
    yield from curves()
    yield from references("state-dependent")
    yield from references("sparre-andersen")
