"""Rebuild Figures 1 to 9 of Cheung, Liu and Woo, and find where a covariance changes sign.

E. C. K. Cheung, H. Liu and J.-K. Woo, "On the joint analysis of the total discounted
payments to policyholders and shareholders: dividend barrier strategy", 2015, section 4.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from applications import classical
from levy_models import CompoundPoisson, Exponential, Hypoexponential, Mixture

PICTURE = "cheung_joint_moments.png"
RATES = {"q_dividends": 0.01, "q_claims": 0.01}
MIXTURE = Mixture(weights=[1 / 3, 2 / 3], laws=[Exponential(rate=0.5), Exponential(rate=2)])
CLAIMS = {
    "sum of exponentials": (Hypoexponential(rates=[1.5, 3]), "red"),
    "exponential": (Exponential(rate=1), "green"),
    "mixture of exponentials": (MIXTURE, "blue"),
}
SURPLUSES = np.linspace(0, 10, 21)
BARRIERS = np.array([10, 11.5, 13, 14, 15, 17, 19, 20, 22, 25, 29, 34, 40])
T, D, Z = range(3)  # The ruin time, the dividends and the claims.
FIGURES = {
    "E[Z]": lambda s: s.means[:, Z],
    "Var(Z)": lambda s: s.covariance[:, Z, Z],
    "CV(Z)": lambda s: np.sqrt(s.covariance[:, Z, Z]) / s.means[:, Z],
    "Cov(T, Z)": lambda s: s.covariance[:, T, Z],
    "Corr(T, Z)": lambda s: s.correlation[:, T, Z],
    "Cov(T, D)": lambda s: s.covariance[:, T, D],
    "Corr(T, D)": lambda s: s.correlation[:, T, D],
    "Cov(Z, D)": lambda s: s.covariance[:, Z, D],
    "Corr(Z, D)": lambda s: s.correlation[:, Z, D],
}


def main():
    figure = Figure(figsize=(10, 24), layout="constrained")
    axes = figure.subplots(len(FIGURES), 2)
    print("At u = 10, the covariance of claims and dividends turns negative")
    for name, (law, colour) in CLAIMS.items():
        X = CompoundPoisson(drift=1.5, intensity=1, jumps=law)
        by_surplus = classical.joint_summary(X, SURPLUSES, barrier=10, **RATES)
        by_barrier = classical.joint_summary(X, 10, barrier=BARRIERS, **RATES)
        for (left, right), quantity in zip(axes, FIGURES.values(), strict=True):
            left.plot(SURPLUSES, quantity(by_surplus), color=colour, label=name)
            right.plot(BARRIERS, quantity(by_barrier), color=colour)
        crossings = CubicSpline(BARRIERS, by_barrier.covariance[:, Z, D]).roots(extrapolate=False)
        where = f"b = {crossings[0]:.2f}" if len(crossings) else f"nowhere up to {BARRIERS[-1]:g}"
        print(f"  {name}: {where}")
    for number, ((left, right), title) in enumerate(zip(axes, FIGURES, strict=True), start=1):
        left.set(title=f"Figure {number}a: {title}, b = 10", xlabel="initial surplus u")
        right.set(title=f"Figure {number}b: {title}, u = 10", xlabel="barrier b")
    axes[0, 0].legend()
    figure.savefig(PICTURE, dpi=70)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
