"""Memory of the exit identities and the costs, as the number of levels grows."""

from functools import partial

import numpy as np
from harness import Row, peak_memory

import levy_models as lm
from applications import classical, passage

X = lm.CompoundPoisson(drift=2, intensity=1, jumps=lm.Exponential(rate=1), sigma=0.5)
FEW, MANY = 250, 1_000


def size(before, after):
    return before - after


def deficit(before, deficit):
    return deficit


CALLS = {
    "exit_above": lambda x: passage.exit_above(X, x, upper=5, q=0.1),
    "exit_below": lambda x: passage.exit_below(X, x, upper=5, q=0.1),
    "creeping": lambda x: passage.creeping(X, x, upper=5, q=0.1),
    "resolvent_density": lambda x: passage.resolvent_density(X, 2, x, upper=5, q=0.1),
    "expected_exit_time": lambda x: passage.expected_exit_time(X, x, upper=5),
    "drawdown_time_transform": lambda x: passage.drawdown_time_transform(X, size=x, q=0.1),
    "drawup_time_transform": lambda x: passage.drawup_time_transform(X, size=x, q=0.1),
    "gerber_shiu": lambda x: classical.gerber_shiu(X, x, penalty=deficit, q=0.1),
    "gerber_shiu, barrier": lambda x: classical.gerber_shiu(X, x, penalty=deficit, barrier=5),
    "operating_cost": lambda x: classical.operating_cost(X, x, cost=np.square, q=0.1),
    "claim_cost": lambda x: classical.claim_cost(X, x, cost=size, q=0.1),
}


def rows():
    for name, call in CALLS.items():
        few, many = (peak_memory(partial(call, np.linspace(0.1, 4.9, n))) for n in (FEW, MANY))
        # Linear growth gives at most 4, and quadratic growth 16.
        yield Row(
            f"{name}: memory, 4x the levels", many / few, at_most=5, note=f"{many / 1e6:.1f} MB"
        )
