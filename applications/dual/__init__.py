"""The dual model: the surplus is u − X, so the drift is an expense and the jumps are gains.

Ruin is the first time that the surplus is at 0.
"""

from ._threshold import optimal_threshold, threshold_dividends

__all__ = ["optimal_threshold", "threshold_dividends"]
