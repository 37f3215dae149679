"""Plot ruin for an insurer that earns interest, and for one that may borrow."""

import numpy as np
from matplotlib.figure import Figure

from applications import state_dependent
from levy_models import Exponential

PICTURE = "interest_and_debt.png"
PREMIUM = 1.2
CLAIMS = {"intensity": 1, "claims": Exponential(rate=1)}


def investor(rate):
    return state_dependent.Process(drift=lambda u: PREMIUM + rate * u, **CLAIMS)


def borrower(spread):
    """Debt costs 0.1 + spread * debt. Ruin is absolute once that takes all the premiums."""
    most = 2 * PREMIUM / (0.1 + np.sqrt(0.1**2 + 4 * spread * PREMIUM))

    def drift(u):
        debt = np.maximum(-u, 0)
        return PREMIUM - (0.1 + spread * debt) * debt

    return state_dependent.Process(drift=drift, default_level=-most, breakpoints=[0], **CLAIMS)


def plot(ax, title, name, models, u):
    for value, model in models.items():
        ruin = state_dependent.ruin_probability(model, np.append(u, 0))
        print(f"{title}, {name} {value}: from 0, ruin has probability {ruin[-1]:.4f}")
        ax.plot(u, ruin[:-1], label=f"{name} {value}")
    ax.set(xlabel="$u$", ylabel="probability of ruin", title=title)
    ax.legend()


if __name__ == "__main__":
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    investors = {rate: investor(rate) for rate in (0, 0.02, 0.05, 0.1)}
    borrowers = {spread: borrower(spread) for spread in (0, 0.005, 0.025, 0.1)}
    plot(left, "Interest on the surplus", "rate", investors, np.linspace(0, 15, 151))
    plot(right, "Absolute ruin", "spread", borrowers, np.linspace(-13, 15, 281))
    figure.savefig(PICTURE, dpi=110)
    print(f"Saved {PICTURE}")
