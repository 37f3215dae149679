"""Rebuild Tables 3.1 and 3.2 and Figure 3.1 of C. Yang, "On the Dual Risk Models" (2015).

Each entry is followed by the printed one in brackets. The tables are right as
printed, but they need a minus before the bracket in equation (3.6.14):

    V(u) = 6.25 - r1 exp(-0.14 x) - (r20 + r21 x) exp(-0.8 x),   x = u - b > 0.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize

from applications import sparre_andersen
from levy_models import Exponential, Hypoexponential

PICTURE = "yang_sparre_andersen.png"
EXPENSE, RATE, Q = 0.5, 0.5, 0.08
WAITS, GAINS = Hypoexponential(rates=[0.12, 0.6, 0.81]), Exponential(rate=0.1)
MODEL = sparre_andersen.Dual(expense=EXPENSE, waits=WAITS, gains=GAINS)

ROOTS = [-0.0614, 0.3272, 1.4464, 1.7277]
COEFFICIENTS = {
    4: [5.4401, -0.2170, -0.0521, 1.2545],
    8: [4.9567, -0.2210, -0.0538, 1.0040],
    12: [4.8516, -0.2233, -0.0544, 0.7894],
    16: [4.8293, -0.2238, -0.0545, 0.6182],
    20: [4.8246, -0.2239, -0.0545, 0.4838],
}


def value(u, b):
    return sparre_andersen.threshold_dividends(MODEL, u, threshold=b, dividend_rate=RATE, q=Q)


def beside(found, printed):
    return "  ".join(f"{x:7.4f} [{y:7.4f}]" for x, y in zip(found, printed, strict=True))


def lundberg(s):
    return WAITS.transform(Q - EXPENSE * s) * GAINS.transform(s) - 1


# The library lists the roots to the right of 0. The table has the negative one too.
roots = np.append(optimize.brentq(lundberg, -0.099, 0), sparre_andersen.lundberg_roots(MODEL, q=Q))
print("Table 3.1: s0, s1, s2, s3")
print("   ", beside(roots, ROOTS))

print("Table 3.2: b, r1, r20, r21, q0")
x = np.array([1.0, 3.0, 6.0])
above = np.column_stack([np.exp(-0.14 * x), np.exp(-0.8 * x), x * np.exp(-0.8 * x)])
below = np.exp(-np.outer([1, 2, 3, 4], roots))
for b, printed in COEFFICIENTS.items():  # The coefficients follow from a few values of V.
    r = np.linalg.solve(above, RATE / Q - value(b + x, b))
    q0 = np.linalg.solve(below, value([1, 2, 3, 4], b))[0]
    print(f"{b:3}", beside([*r, q0], printed))

figure = Figure(figsize=(6, 4), layout="constrained")
axes, u = figure.subplots(), np.linspace(0, 40, 401)
for b in COEFFICIENTS:
    axes.plot(u, value(u, b), label=f"b = {b}")
levels = np.r_[0:4:0.5, 4:10, 10, 12, 16, 20, 40]  # Each threshold needs its own solution.
axes.plot(levels, value(levels, levels), "k--", label="b = u")
axes.set(xlabel="u", ylabel="V(u, b)", title="Figure 3.1: expected discounted dividends")
axes.legend()
figure.savefig(PICTURE, dpi=85)
