"""Sample paths of one dual model under barrier, threshold and periodic dividends."""

import matplotlib.pyplot as plt

from applications.simulation import Strategy, outcomes, sample_path
from levy_models import CompoundPoisson, Exponential

X = CompoundPoisson(drift=0.75, intensity=1, jumps=Exponential(rate=1))
U, LEVEL, HORIZON = 3, 4, 30
STRATEGIES = {
    "Barrier": Strategy(barrier=LEVEL),
    "Threshold": Strategy(threshold=LEVEL, dividend_rate=0.75),
    "Periodic": Strategy(barrier=LEVEL, interval=4, stages=8),
}

figure, panels = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
for axes, (name, strategy) in zip(panels, STRATEGIES.items(), strict=True):
    terms = {"horizon": HORIZON, "dual": True, "strategy": strategy}
    path = sample_path(X, U, rng=3, **terms)
    axes.plot(path.time, path.surplus, linewidth=1)
    axes.axhline(LEVEL, color="grey", linestyle=":")
    axes.set(title=name, xlabel="time", xlim=(0, HORIZON))
    found = outcomes(X, U, q=0.02, paths=10_000, rng=1, **terms)
    print(f"{name:<10} ruined {found.ruined.mean():.0%}, dividends {found.dividends.mean():.1f}")
panels[0].set(ylabel="surplus", ylim=(0, None))
figure.savefig("simulated_paths.png", dpi=80)
