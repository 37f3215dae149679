"""Rebuild Tables 4.1 to 4.3 of C. Yang, "On the Dual Risk Models" (2015).

Each entry is followed by the printed one in brackets, and by * if they differ by
more than a unit in the last printed place. The chapter's one figure sketches
sample paths for a proof, and has no numbers to rebuild.
"""

import math
from decimal import Decimal

import numpy as np

import scalefn
from applications import dual
from levy_models import CompoundPoisson, Exponential

EXPENSES, SIGMA, Q, B = 0.75, 0.5, 0.005, 10.0
TOTALS = [1, 10, 100, 1_000, 10_000, math.inf]  # Expenses plus dividends. The last is the barrier.

AT_THRESHOLD = ["34.144", "33.482", "33.222", "33.198", "33.196", "33.196"]
EXPONENTS = ["-0.2979284391", "0.01844367193", "7.279484767"]
BELOW = [
    ("-29.64807", "29.64807", "3e-34"),
    ("-29.08062", "29.08062", "1e-33"),
    ("-28.85514", "28.85515", "1e-33"),
    ("-28.83437", "28.83423", "1e-33"),
    ("-28.83323", "28.83211", "1e-33"),
    ("-28.83199", "28.83199", "-3e-34"),
]
ABOVE = [
    ("50", "31.505", "0.687"),
    ("1850", "1826.6", "5.555e-3"),
    ("19850", "19827", "5.05e-4"),
    ("1.9985e5", "1.99827e5", "5.005e-5"),
    ("1.99985e6", "1.99983e6", "5e-6"),
]
OPTIMA = ["11.10482123", "16.73973727", "16.83025628", "16.83852844", "16.83916094", "16.84"]


def process(expenses):
    return CompoundPoisson(drift=expenses, intensity=1, jumps=Exponential(rate=1), sigma=SIGMA)


X = process(EXPENSES)


def value(u, total):
    if total == math.inf:
        return dual.barrier_dividends(X, u, barrier=B, q=Q)
    return dual.threshold_dividends(X, u, threshold=B, dividend_rate=total - EXPENSES, q=Q)


def show(label, found, printed):
    cells = []
    for number, text in zip(found, printed, strict=True):
        _, digits, place = Decimal(text).as_tuple()
        mark = "*" if abs(number - float(text)) > 10.0**place else ""
        cells.append(f"{number:.{max(len(digits), 3)}g} [{text}]{mark}".ljust(30))
    print(f"{label:>9}  {''.join(cells)}".rstrip())


# Below the threshold the exponents r solve psi(-r) = q, a cubic once multiplied by 1 - r.
r = np.sort(np.roots(np.polyadd(np.polymul([SIGMA**2 / 2, -EXPENSES, -1 - Q], [-1, 1]), [1])))
print("Table 4.1: V(10), and the coefficients of V(u) = sum of a exp(r u) for u < 10")
show("r", r, EXPONENTS)
for total, at_threshold, printed in zip(TOTALS, AT_THRESHOLD, BELOW, strict=True):
    # The third term is visible only next to the threshold, so each is measured from there.
    u = np.array([2.0, 6.0, B])
    a = np.linalg.solve(np.exp(np.outer(u - B, r)), value(u, total)) * np.exp(-r * B)
    show(f"{total:g}", [value(B, total), *a], [at_threshold, *printed])

print("\nTable 4.2: V(10), and K, A and t in V(u) = K - A exp(-t u) for u > 10")
for total, at_threshold, printed in zip(TOTALS, AT_THRESHOLD, ABOVE, strict=False):
    K, t = (total - EXPENSES) / Q, scalefn.Phi(process(total), q=Q)
    A = (K - value(2 * B, total)) * math.exp(2 * B * t)
    show(f"{total:g}", [value(B, total), K, A, t], [at_threshold, *printed])
print("Under the barrier, V(10) and V(u) - u:")
show("inf", [value(B, math.inf), value(2 * B, math.inf) - 2 * B], ["33.196", "23.196"])

print("\nTable 4.3: the optimal threshold")
for total, printed in zip(TOTALS[:-1], OPTIMA, strict=False):
    show(f"{total:g}", [dual.optimal_threshold(X, dividend_rate=total - EXPENSES, q=Q)], [printed])
show("inf", [dual.optimal_barrier(X, q=Q)], OPTIMA[-1:])
