"""Rebuild Tables 1 to 5 and Figures 2 to 4 of Avanzi, Cheung, Wong and Woo (2013).

The paper is "On a periodic dividend barrier strategy in the dual model with continuous
monitoring of solvency". In a model's name, the first letter says whether dividends are
periodic or continuous, and the second says the same of the monitoring of ruin.
"""

import numpy as np
from matplotlib.figure import Figure

from applications import dual
from levy_models import CompoundPoisson, Erlang, Exponential, Mixture, PhaseType

Q = 0.01
PICTURE = "avanzi_periodic.png"
MONITORING = {"PC": "continuous", "PP": "periodic"}
FRACTIONS = np.array([0, 0.1, 0.2, 0.5, 1])


def company(gains, expense=0.75):
    return CompoundPoisson(drift=expense, intensity=1, jumps=gains)


def mixture(weight, first, second):
    laws = [Exponential(rate=first), Exponential(rate=second)]
    return Mixture(weights=[weight, 1 - weight], laws=laws)


MODELS = {
    "mixture": company(mixture(1 / 3, 2, 0.8)),
    "exponential": company(Exponential(rate=1)),
    "combination": company(PhaseType(alpha=[1, 0], T=[[-1.5, 1.5], [0, -3]])),
    "Erlang(2)": company(Erlang(stages=2, rate=2)),
}
# Entries that are more than two units out in the last place: (table, γ, column).
MISPRINTS = {
    (1, np.inf, 2): 10.713,
    (1, np.inf, 3): 18.464,
    (4, 90000, 2): 11.93281,
    (5, 1000, 1): 10.61651,
    (5, 10, 3): 9.38491,
}


def print_row(table, model, rate, values):
    notes = [
        f"   {value:.5f} is printed as {MISPRINTS[table, rate, column]:.5f}"
        for column, value in enumerate(values)
        if (table, rate, column) in MISPRINTS
    ]
    print(f"{model:<3}{rate:>7}" + "".join(f"{value:>13.5f}" for value in values) + "".join(notes))


def periodic(X, u, b, rate, model="PC"):
    terms = {"interval": 1 / rate, "q": Q, "monitoring": MONITORING[model]}
    return dual.periodic_dividends(X, u, barrier=b, **terms)


def print_tables():
    for table, (name, X) in enumerate(MODELS.items(), 1):
        b, rates = dual.optimal_barrier(X, q=Q), (1, 10, 1000, 90000)
        print(f"\nTable {table}: dividends for {name} gains, b = {b:.5f}")
        print(f"{'gamma':>10}" + "".join(f"{f'u = {part:g}b':>13}" for part in FRACTIONS))
        for rate in rates:
            print_row(table, "PC", rate, periodic(X, FRACTIONS * b, b, rate))
        print_row(table, "CC", np.inf, dual.barrier_dividends(X, FRACTIONS * b, barrier=b, q=Q))
        for rate in rates[::-1] if table == 2 else ():
            print_row(table, "PP", rate, periodic(X, FRACTIONS * b, b, rate, "PP"))

    print(f"\nTable 5: the optimal barrier\n{'gamma':>10}" + "".join(f"{n:>13}" for n in MODELS))
    for rate in (0.5, 1, 5, 10, 1000):
        best = [dual.optimal_periodic_barrier(X, interval=1 / rate, q=Q) for X in MODELS.values()]
        print_row(5, "PC", rate, best)
    print_row(5, "CC", np.inf, [dual.optimal_barrier(X, q=Q) for X in MODELS.values()])


def figure_2(axes):
    """The profits and the coefficient of variation are the paper's. The rest is our choice."""
    variation = 50
    weight = (1 + np.sqrt((variation**2 - 1) / (variation**2 + 1))) / 2
    cases = {
        "(a) profit 0.2": company(Exponential(rate=1), 0.8),
        "(b) profit 0.05": company(Exponential(rate=1), 0.95),
        "(c) variable gains": company(mixture(weight, 2 * weight, 2 - 2 * weight), 0.8),
    }
    rates = np.geomspace(0.003, 10, 20)
    for ax, (title, X) in zip(axes, cases.items(), strict=True):
        b = dual.optimal_barrier(X, q=Q)
        for model, style in (("PC", "-"), ("PP", "--")):
            values = periodic(X, b * np.array([0.1, 0.5, 1]), b, rates[:, None], model)
            ax.set_prop_cycle(None)
            ax.semilogx(rates, values, style, label=[f"{model}, u = {k}b" for k in (0.1, 0.5, "")])
        ax.set(xlabel=r"$\gamma$", title=f"Figure 2{title}", ylim=(0, 1.25 * ax.get_ylim()[1]))
    axes[0].set_ylabel("dividends")
    axes[0].legend(fontsize="small", ncols=2, loc="upper left")


def figure_3(ax):
    X = MODELS["exponential"]
    b = dual.optimal_barrier(X, q=Q)
    u = np.linspace(0.6 * b, 1.4 * b, 50)
    for n in (1, 2, 3, 4, 5, 100):
        values = dual.periodic_ruin_time_transform(X, u, barrier=b, interval=10, stages=n, q=Q)
        ax.plot(u, values, label=f"n = {n}")
    ax.set(xlabel="$u$", title="Figure 3: ruin time transform")
    ax.legend()


def figure_4(left, right):
    X, x = MODELS["exponential"], np.linspace(0, 20, 101)
    strategies = (
        ("CC", dual.barrier_dividends, dual.optimal_barrier, {"q": Q}),
        ("PC", dual.periodic_dividends, dual.optimal_periodic_barrier, {"q": Q, "interval": 10}),
    )
    for name, value, optimum, terms in strategies:
        best = optimum(X, **terms)
        print(f"Figure 4: the optimal barrier of model {name} is {best:.2f}")
        (curve,) = left.plot(x, value(X, x, barrier=best, **terms), label=name)
        right.plot(x, value(X, 8, barrier=x, **terms))
        for ax in (left, right):
            ax.axvline(best, color=curve.get_color(), linestyle="--")
    left.set(xlabel="$u$", title="Figure 4: dividends, optimal barriers")
    right.set(xlabel="$b$", title="Figure 4: dividends from $u$ = 8")
    left.legend()


if __name__ == "__main__":
    print_tables()
    print()
    figure = Figure(figsize=(11.5, 7), layout="constrained")
    top, bottom = figure.subplots(2, 3)
    figure_2(top)
    figure_3(bottom[0])
    figure_4(*bottom[1:])
    figure.savefig(PICTURE, dpi=85)
    print(f"Saved {PICTURE}")
