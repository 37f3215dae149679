"""Compute scale functions three ways, rebuild two published dividend tables, and save a plot.

The tables are 4.1 and 4.3 of Chen Yang, "On the Dual Risk Models", PhD thesis,
University of Western Ontario, 2015.
"""

import numpy as np
from matplotlib.figure import Figure

import scalefn
from applications import dual
from levy_models import CompoundPoisson, Exponential, PhaseType

METHODS = ("partial_fractions", "talbot", "stehfest")
PICTURE = "quickstart.png"

INSURER = CompoundPoisson(
    drift=1.5,
    intensity=1,
    jumps=PhaseType(alpha=[0.6, 0.4], T=[[-2, 1], [0, -1.5]]),
    sigma=0.5,
)
INSURER_Q = 0.05

EXPENSE = 0.75
YANG = CompoundPoisson(drift=EXPENSE, intensity=1, jumps=Exponential(rate=1), sigma=0.5)
YANG_Q = 0.005
# Expense plus dividend rate: V(10, 10) as printed in Table 4.1, and b* as in Table 4.3.
PRINTED = {
    1: (34.144, 11.10482123),
    10: (33.482, 16.73973727),
    100: (33.222, 16.83025628),
    1000: (33.198, 16.83852844),
    10000: (33.196, 16.83916094),
}


def print_scale_functions():
    def row(label, function, *points):
        results = [
            scalefn.estimate(function, INSURER, *points, q=INSURER_Q, method=method)
            for method in METHODS
        ]
        print(f"{label:<6}" + "".join(f"{r.value:>20.14f} ± {r.error:.0e}" for r in results))

    print(f"Phase-type claims with diffusion, q = {INSURER_Q}: values and estimated errors\n")
    print(" " * 6 + "".join(f"{method:>28}" for method in METHODS))
    row("Phi", scalefn.Phi)
    for name, function in (("W", scalefn.W), ("Z", scalefn.Z)):
        for x in (0.1, 1, 10):
            row(f"{name}({x})", function, x)
    print("\nPhi is a root of the exponent, so it does not depend on the inversion method.")


def print_dividend_tables():
    heading = f"{'expense + dividend rate':>23}{'computed':>14}{'printed':>14}"
    print(f"\nYang (2015), Table 4.1: dividends V(10, 10) under a threshold\n\n{heading}")
    for rate, (printed, _) in PRINTED.items():
        value = dual.threshold_dividends(
            YANG, 10, threshold=10, dividend_rate=rate - EXPENSE, q=YANG_Q
        )
        print(f"{rate:>23}{value:>14.3f}{printed:>14.3f}")

    print(f"\nYang (2015), Table 4.3: the optimal threshold b*\n\n{heading}{'difference':>14}")
    for rate, (_, printed) in PRINTED.items():
        best = dual.optimal_threshold(YANG, dividend_rate=rate - EXPENSE, q=YANG_Q)
        print(f"{rate:>23}{best:>14.8f}{printed:>14.8f}{best - printed:>14.1e}")
    print("\nThe last four thresholds are slightly off in the thesis.")


def save_plot():
    # A bare Figure needs no display and no interactive backend.
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)

    x = np.linspace(0, 10, 400)
    sf = scalefn.ScaleFunction(INSURER, q=INSURER_Q)
    left.plot(x, sf.W(x), label="$W^{(q)}(x)$")
    left.plot(x, sf.Z(x), label="$Z^{(q)}(x)$")
    left.set(xlabel="level $x$", title=f"Scale functions, $q$ = {INSURER_Q}")
    left.legend()

    b = np.linspace(0, 40, 200)
    for rate in (1, 10):
        terms = {"dividend_rate": rate - EXPENSE, "q": YANG_Q}
        values = dual.threshold_dividends(YANG, 10, threshold=b, **terms)
        right.plot(b, values, label=f"expense + dividend rate = {rate}")
        best = dual.optimal_threshold(YANG, **terms)
        right.plot(best, dual.threshold_dividends(YANG, 10, threshold=best, **terms), "ko")
    right.set(xlabel="threshold $b$", title="Dividends $V(10, b)$, with the optimum marked")
    right.legend()

    figure.savefig(PICTURE, dpi=150)
    print(f"\nSaved {PICTURE}")


if __name__ == "__main__":
    print_scale_functions()
    print_dividend_tables()
    save_plot()
