"""Simulation: speed against a Python loop and against its random numbers, and memory."""

import random

import numpy as np
from harness import Row, best_times, peak_memory

from applications import simulation
from levy_models import CompoundPoisson, Exponential

DRIFT, START, HORIZON, PATHS = 1.25, 10.0, 200.0, 20_000
X = CompoundPoisson(drift=DRIFT, intensity=1, jumps=Exponential(rate=1))


def python_loop(paths):
    """Estimate the same probability as a paper's appendix would."""
    random.seed(1)
    ruined = 0
    for _ in range(paths):
        time, surplus = 0.0, START
        while True:
            wait = random.expovariate(1.0)
            time += wait
            if time > HORIZON:
                break
            surplus += DRIFT * wait - random.expovariate(1.0)
            if surplus < 0:
                ruined += 1
                break
    return ruined / paths


def simulated(paths, horizon=HORIZON):
    return simulation.classical.ruin_probability(
        X, START, horizon=horizon, estimator="plain", paths=paths, rng=1, progress=False
    )


def rows():
    events = simulation.outcomes(X, START, horizon=HORIZON, paths=PATHS, rng=1).jumps.sum()
    rng, buffer = np.random.default_rng(1), np.empty(16_000)

    def draws():
        for _ in range(round(2 * events / len(buffer))):
            rng.standard_exponential(out=buffer)

    ours, loop, numbers = best_times(
        lambda: simulated(PATHS), lambda: python_loop(PATHS // 20), draws, repeats=7
    )
    note = f"{1e9 * ours / events:.0f} ns an event"
    yield Row("ruin by a horizon: Python loop / ours", 20 * loop / ours, at_least=20, note=note)
    yield Row("ruin by a horizon: ours / its random numbers", ours / numbers, at_most=5)
    few, many = (peak_memory(lambda n=n: simulated(n, horizon=1.0)) for n in (10**6, 10**7))
    yield Row("memory, 1e7 paths / 1e6", many / few, at_most=1.1, note=f"{many / 1e6:.2g} MB")
