"""Values that were computed by independent routes. Each case's `source` says how."""

import json
import warnings
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats

import applications
import levy_models
import scalefn

NAMES = {
    "np": np,
    "stats": stats,
    "scalefn": scalefn,
    **{name: getattr(levy_models, name) for name in levy_models.__all__},
    **{name: getattr(applications, name) for name in applications.__all__},
}

CASES = [
    pytest.param(case, id=f"{file.stem}:{case['id']}")
    for file in sorted(Path(__file__).with_name("reference").glob("*.jsonl"))
    for case in map(json.loads, file.read_text("utf-8").splitlines())
]


@pytest.mark.parametrize("case", CASES)
def test_reference_value(case):
    scope = dict(NAMES)
    with warnings.catch_warnings():
        if case["rtol"] >= 1e-8 and case.get("may_warn"):
            warnings.simplefilter("ignore", scalefn.AccuracyWarning)
        scope["X"] = eval(case["model"], scope)
        result = eval(case["call"], scope)
    with mpmath.workdps(80):
        exact = mpmath.mpf(case["value"])
        assert abs(mpmath.mpf(result) - exact) <= case["rtol"] * (abs(exact) or 1)
