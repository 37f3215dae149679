"""What the path engines read and write. Levels are measured from the level of ruin."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

#: What happens at 0 or at the upper level. PERIODIC acts only at decision times.
NOTHING, STOP, REFLECT, REFRACT, PERIODIC, PARISIAN = range(6)

#: How a path has ended.
RUNNING, RUINED, EXITED, CUT = range(4)

#: What the log takes: claims, levels at Poisson times, or every step.
CLAIMS, SAMPLES, STEPS = 1, 2, 3


class Rules(NamedTuple):
    """The strategy, and what to keep. The fields keep their types, or numba would recompile."""

    bottom: int = STOP
    top: int = NOTHING
    upper: float = math.inf
    dividend_rate: float = 0.0
    horizon: float = math.inf
    #: The discount rates of dividends and injections, and of claims: NaN if those are not wanted.
    q: float = 0.0
    q_claims: float = math.nan
    #: The mean time between decisions, or the delay; a delay with no stages is fixed.
    period: float = math.inf
    stages: int = 0
    log: int = 0
    sampling: float = 0.0


#: The state of a path. It is kept here between calls, so that an engine can stop for more numbers.
PATH = np.dtype(
    [
        (name, float)
        for name in (
            *("time", "level", "before", "dividends", "injections", "claims", "payments"),
            *("end", "steps", "allowed", "jumps", "jump_time", "jump_level"),
            *("next_jump", "next_tick", "next_sample", "next_mark", "discount", "clock"),
        )
    ]
)

ENTRY = np.dtype([(name, float) for name in ("path", "time", "before", "after", "steps")])
