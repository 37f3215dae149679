"""The dual model: the surplus is u − X, so the drift is an expense and the jumps are gains.

Ruin is the first time that the surplus is at 0.
"""

from ._last_gain import last_gain_moment, last_gain_penalty
from ._ruin import (
    required_capital,
    ruin_probability,
    ruin_time_density,
    ruin_time_moment,
    ruin_time_transform,
)
from ._threshold import optimal_threshold, threshold_dividends

__all__ = [
    "last_gain_moment",
    "last_gain_penalty",
    "optimal_threshold",
    "required_capital",
    "ruin_probability",
    "ruin_time_density",
    "ruin_time_moment",
    "ruin_time_transform",
    "threshold_dividends",
]
