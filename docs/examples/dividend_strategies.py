"""Plot the value of each dividend strategy against its level, and mark the best level."""

import matplotlib.pyplot as plt
import numpy as np

from applications import classical, dual
from levy_models import CompoundPoisson, Gamma

U, Q = 4.0, 0.02
LEVELS = np.linspace(0, 20, 101)
JUMPS = Gamma(shape=2.5, rate=2.5)

figure, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for axes, name, model, drift in zip(
    panels, ("Classical", "Dual"), (classical, dual), (1.25, 0.75), strict=True
):
    X = CompoundPoisson(drift=drift, intensity=1, jumps=JUMPS)
    strategies = {
        "barrier": (model.barrier_dividends, model.optimal_barrier, {}),
        "threshold": (model.threshold_dividends, model.optimal_threshold, {"dividend_rate": 0.25}),
        "bail-out": (model.bailout_value, model.optimal_bailout_barrier, {"injection_cost": 3}),
    }
    if model is dual:
        periodic = {"interval": 10}
        strategies["periodic"] = (dual.periodic_dividends, dual.optimal_periodic_barrier, periodic)
    for label, (value, optimum, terms) in strategies.items():
        level = "threshold" if label == "threshold" else "barrier"
        best = optimum(X, q=Q, **terms)
        values = value(X, U, q=Q, **terms, **{level: np.append(LEVELS, best)})
        (line,) = axes.plot(LEVELS, values[:-1], label=label)
        axes.plot(best, values[-1], "o", color=line.get_color())
        print(f"{name:<10}{label:<10} best level {best:6.3f}, value {values[-1]:6.3f}")
    axes.set(title=f"{name} model", xlabel="level", ylabel=f"value at u = {U:g}", ylim=(0, None))
    axes.legend(frameon=False)
figure.savefig("dividend_strategies.png", dpi=80)
