"""Rebuild Figures 5.3 to 5.5 of C. Yang, "On the Dual Risk Models" (2015).

Expenses are 1, and exponential gains of mean 1 arrive at rate 2. The delays and the
discount rate are those of the text. The ranges of u and the volatilities are ours.
"""

import numpy as np
from matplotlib.figure import Figure

from applications import dual
from levy_models import CompoundPoisson, Exponential

PICTURE = "yang_parisian.png"
U = np.r_[np.linspace(-4.4, -0.6, 20), -0.3, np.linspace(0, 5, 51)]


def company(sigma=0.0):
    return CompoundPoisson(drift=1, intensity=2, jumps=Exponential(rate=1), sigma=sigma)


def figure_5_3(ax):
    for delay in (0, 0.1, 1, 5):
        values = dual.parisian_ruin_probability(company(), U, delay=delay)
        ax.plot(U, values, "-" if delay else "k:", label=f"delay {delay}")
        print(f"Figure 5.3, delay {delay}: {np.interp(0, U, values):.6f} at u = 0")
    ax.set_title("Figure 5.3: Parisian ruin probability")


def figure_5_4(ax):
    for delay in (0, 0.1, 1, 5, 10):
        values = dual.parisian_gerber_shiu(
            company(), U, delay=delay, deficit_penalty=lambda y: y, q=0.05
        )
        ax.plot(U, values, "-" if delay else "k:", label=f"delay {delay}")
        print(f"Figure 5.4, delay {delay}: {np.interp(0, U, values):.6f} at u = 0")
    ax.set_title("Figure 5.4: discounted deficit")


def figure_5_5(ax):
    u = U[U >= 0]
    for sigma in (0, 0.5, 1, 2):
        values = dual.parisian_ruin_probability(company(sigma), u, delay=1)
        ax.plot(u, values, label=rf"$\sigma$ = {sigma}")
        print(f"Figure 5.5, sigma {sigma}: {values[0]:.6f} at u = 0")
    ax.set_title("Figure 5.5: with diffusion, delay 1")


if __name__ == "__main__":
    figure = Figure(figsize=(11.5, 3.7), layout="constrained")
    for ax, draw in zip(figure.subplots(1, 3), (figure_5_3, figure_5_4, figure_5_5), strict=True):
        draw(ax)
        ax.set_xlabel("$u$")
        ax.legend()
    figure.savefig(PICTURE, dpi=85)
    print(f"Saved {PICTURE}")
