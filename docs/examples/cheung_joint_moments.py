"""Rebuild Figures 1 to 9 of Cheung, Liu and Woo, and find where a covariance changes sign.

E. C. K. Cheung, H. Liu and J.-K. Woo, "On the joint analysis of the total discounted
payments to policyholders and shareholders: dividend barrier strategy", 2015, section 4.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from applications import classical
from levy_models import CompoundPoisson, Exponential, Hypoexponential, Mixture

PICTURES = ["cheung_figures_1_3.png", "cheung_figures_4_6.png", "cheung_figures_7_9.png"]
RATES = {"q_dividends": 0.01, "q_claims": 0.01}
MIXTURE = Mixture(weights=[1 / 3, 2 / 3], laws=[Exponential(rate=0.5), Exponential(rate=2)])
CLAIMS = {
    "sum of exponentials": (Hypoexponential(rates=[1.5, 3]), "red"),
    "exponential": (Exponential(rate=1), "green"),
    "mixture of exponentials": (MIXTURE, "blue"),
}
SURPLUSES = 10 * np.linspace(0, 1, 31) ** 2
BARRIERS = np.array([10, 11.5, 14, 17, 20, 24, 30])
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


def draw(ax, values, colour, exponential):
    """Each barrier needs a solution of its own, so a spline joins a few of them."""
    b = np.linspace(BARRIERS[0], BARRIERS[-1], 81)
    curve = CubicSpline(np.log(BARRIERS), np.log(values) if exponential else values)(np.log(b))
    ax.plot(b, np.exp(curve) if exponential else curve, color=colour)
    ax.plot(BARRIERS, values, ".", color=colour)
    ax.set_yscale("log" if exponential else "linear")


def main():
    figures = [Figure(figsize=(11.5, 6)) for _ in PICTURES]
    margins = {"left": 0.06, "right": 0.98, "bottom": 0.15, "top": 0.94, "hspace": 0.42}
    axes = np.vstack([figure.subplots(2, 3, gridspec_kw=margins).T for figure in figures])
    print("At u = 10, the covariance of claims and dividends turns negative")
    for name, (law, colour) in CLAIMS.items():
        X = CompoundPoisson(drift=1.5, intensity=1, jumps=law)
        by_surplus = classical.joint_summary(X, SURPLUSES, barrier=10, **RATES)
        by_barrier = classical.joint_summary(X, 10, barrier=BARRIERS, **RATES)
        for (top, bottom), (title, quantity) in zip(axes, FIGURES.items(), strict=True):
            top.plot(SURPLUSES, quantity(by_surplus), color=colour, label=name)
            draw(bottom, quantity(by_barrier), colour, exponential=title.startswith("Cov(T"))
        spline = CubicSpline(np.log(BARRIERS), by_barrier.covariance[:, Z, D])
        crossings = np.exp(spline.roots(extrapolate=False))
        where = f"b = {crossings[0]:.2f}" if len(crossings) else f"nowhere up to {BARRIERS[-1]:g}"
        print(f"  {name}: {where}")
    for number, ((top, bottom), title) in enumerate(zip(axes, FIGURES, strict=True), start=1):
        top.set(title=f"Figure {number}a: {title}, b = 10", xlabel="initial surplus u")
        bottom.set(title=f"Figure {number}b: {title}, u = 10", xlabel="barrier b")
    for figure, picture in zip(figures, PICTURES, strict=True):
        figure.legend(handles=list(axes[0, 0].lines), loc="lower center", ncols=3)
        figure.savefig(picture, dpi=85)
        print(f"Saved {picture}")


if __name__ == "__main__":
    main()
