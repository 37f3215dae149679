"""The classical model: the surplus is u + X, so the drift is a premium and the jumps are claims.

Ruin is the first time that the surplus is strictly below 0.
"""

from ._costs import claim_cost, gerber_shiu, operating_cost
from ._ruin import (
    adjustment_coefficient,
    required_capital,
    ruin_probability,
    ruin_time_moment,
    ruin_time_transform,
)

__all__ = [
    "adjustment_coefficient",
    "claim_cost",
    "gerber_shiu",
    "operating_cost",
    "required_capital",
    "ruin_probability",
    "ruin_time_moment",
    "ruin_time_transform",
]
