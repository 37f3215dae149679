"""How the cost of periodic dividends grows with the stages and with the number of barriers."""

import numpy as np
from bench_core import X as INSURER
from bench_core import baseline_W, points
from harness import Row, best_times, fresh_q

from applications import dual

X = INSURER.with_mean(-0.25)


def value(stages, barrier=10.0):
    terms = {"interval": 10, "stages": stages, "q": fresh_q(0.01)}
    return dual.periodic_dividends(X, 4, barrier=barrier, **terms)


def rows():
    barriers, x = np.linspace(0.1, 20, 200), points(1000)
    few, many, curve, base = best_times(
        lambda: value(5),
        lambda: value(200),
        lambda: value(5, barriers),
        lambda: baseline_W(x),
        repeats=5,
    )
    for work, time, most in (("200 stages over 5", many, 100), ("200 barriers over 1", curve, 10)):
        note = f"{time * 1e3:.1f} ms against {few * 1e3:.1f} ms"
        yield Row(f"Periodic dividends: {work}", time / few, at_most=most, note=note)
    for work, time in (("5 stages", few), ("200 stages", many), ("200 barriers", curve)):
        note = f"the baseline, W at 1e3 points, takes {base * 1e3:.2f} ms"
        yield Row(f"Periodic dividends, {work}: over NumPy Talbot", time / base, note=note)
