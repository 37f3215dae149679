"""Rebuild Tables 3 and 4 and Figures 3 and 4 of Zhu, "A state-dependent dual risk model" (2015).

Gains are exponential with mean 1. Ruin depends only on the intensity per unit of
expenses, so the expenses are 1.
"""

import numpy as np
from matplotlib.figure import Figure

from applications import state_dependent
from levy_models import Exponential

PICTURE = "zhu_state_dependent.png"
LEVELS = np.arange(101) / 20
COLUMNS = slice(20, None, 20)
INTENSITIES = {
    3: lambda beta: lambda u: 1 + u**beta,
    4: lambda beta: lambda u: 1 + beta / (1 + u),
}
PRINTED = {
    3: {
        0.0: [0.3679, 0.1353, 0.0498, 0.0183, 0.0067],
        0.5: [0.4325, 0.1184, 0.0233, 0.0035, 0.0004],
        1.0: [0.4867, 0.0981, 0.0076, 0.0002, 0.0000],
        1.5: [0.5343, 0.0747, 0.0013, 0.0000, 0.0000],
        2.0: [0.5756, 0.0506, 0.0001, 0.0000, 0.0000],
    },
    4: {
        1.5: [0.5893, 0.4491, 0.3750, 0.3280, 0.2948],
        2.0: [0.3750, 0.2222, 0.1562, 0.1200, 0.0972],
        2.5: [0.2475, 0.1155, 0.0688, 0.0465, 0.0340],
        3.0: [0.1667, 0.0617, 0.0312, 0.0187, 0.0123],
        3.5: [0.1136, 0.0336, 0.0145, 0.0077, 0.0046],
    },
}


def cell(value, printed):
    agrees = abs(value - printed) < 0.501e-4
    return f"{value:.4f}" + ("" if agrees else f" [{printed:.4f}]")


def rebuild(number, ax):
    print(f"Table {number}: the probability of ruin. A misprint follows its value in brackets.")
    print("beta  " + "".join(f"u = {u:<13g}" for u in LEVELS[COLUMNS]).rstrip())
    for beta, printed in PRINTED[number].items():
        model = state_dependent.Process(
            drift=-1, intensity=INTENSITIES[number](beta), gains=Exponential(rate=1)
        )
        ruin = state_dependent.ruin_probability(model, LEVELS)
        cells = map(cell, ruin[COLUMNS], printed)
        print(f"{beta:<6}" + "".join(f"{text:<17}" for text in cells).rstrip())
        (curve,) = ax.plot(LEVELS, ruin, label=rf"$\beta$ = {beta}")
        ax.plot(LEVELS[COLUMNS], printed, "x", color=curve.get_color())
    ax.set(xlabel="$u$", ylabel="probability of ruin")
    ax.set_title(f"Figure {number}, with the printed table as crosses")
    ax.legend()
    print()


if __name__ == "__main__":
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for number, ax in zip(PRINTED, figure.subplots(1, 2), strict=True):
        rebuild(number, ax)
    figure.savefig(PICTURE, dpi=85)
    print(f"Saved {PICTURE}")
