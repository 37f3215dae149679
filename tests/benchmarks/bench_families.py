"""W at 1,000 points for every family of models, each time with a new model and a new q."""

import numpy as np
from bench_core import baseline_W, points
from harness import Row, best_times, fresh_q, peak_memory
from scipy import stats

import levy_models as lm
import scalefn


def poisson(law):
    return lambda: lm.CompoundPoisson(drift=2.0, intensity=1, jumps=law())


def claims(count):
    return np.random.default_rng(count).lognormal(-0.5, 1, count)


def observed(count):
    values = claims(count)
    return poisson(lambda: lm.Discrete(values=values))


CLOSED = {
    "BrownianMotion": lambda: lm.BrownianMotion(drift=1, sigma=1),
    "Exponential": poisson(lambda: lm.Exponential(rate=1)),
    "Erlang, 5 stages": poisson(lambda: lm.Erlang(stages=5, rate=5)),
    "Erlang, 50 stages": poisson(lambda: lm.Erlang(stages=50, rate=50)),
    "Hypoexponential": poisson(lambda: lm.Hypoexponential(rates=[2, 3, 6])),
    "ExponentialMixture": poisson(
        lambda: lm.ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2])
    ),
    "PhaseType": poisson(
        lambda: lm.PhaseType(alpha=[0.6, 0.4, 0], T=[[-3, 1, 1], [0.5, -2, 1], [0, 1, -4]])
    ),
    "Gamma": poisson(lambda: lm.Gamma(shape=2.5, rate=2.5)),
    "InverseGaussian": poisson(lambda: lm.InverseGaussian(mean=1, shape=2)),
    "Uniform": poisson(lambda: lm.Uniform(low=0.5, high=1.5)),
    "Mixture": poisson(
        lambda: lm.Mixture(
            weights=[0.5, 0.5], laws=[lm.Gamma(shape=0.5, rate=1), lm.Exponential(rate=1)]
        )
    ),
    "Stable": lambda: lm.Stable(alpha=1.5),
    "TemperedStable": lambda: lm.TemperedStable(alpha=0.5, coefficient=0.5, decay=1, drift=1.125),
    "GammaProcess": lambda: lm.GammaProcess(drift=1.25, shape=1, rate=1),
    "BetaFamily": lambda: lm.BetaFamily(drift=1, c=0.5, alpha=2, beta=1, lam=2.5),
    "Plug-in": lambda: scalefn.Exponent.from_function(lambda s: 1.25 * s - np.log1p(s)),
}

COSTLY = {
    "Lomax": poisson(lambda: lm.Lomax(shape=3, scale=2)),
    "LogNormal": poisson(lambda: lm.LogNormal(mu=0, sigma=1)),
    "Weibull": poisson(lambda: lm.Weibull(shape=0.5, scale=0.5)),
    "from_scipy": poisson(lambda: lm.from_scipy(stats.fisk(3))),
    "from_levy_density": lambda: lm.from_levy_density(lambda y: np.exp(-y) / y**1.5, drift=2),
    "Capped LogNormal": poisson(lambda: lm.LogNormal(mu=0, sigma=1).capped(5)),
    "Discrete, one size": poisson(lambda: lm.Discrete(values=[1.0])),
    "Discrete, 5 sizes": poisson(lambda: lm.Discrete(values=np.sqrt([0.3, 1, 2, 3, 7]))),
    "Discrete, 2,000 claims": observed(2_000),
}

LARGE = {"Erlang, 200 stages": poisson(lambda: lm.Erlang(stages=200, rate=200))}


def rows():
    x = points(10**3)

    def work(build):
        return lambda: scalefn.W(build(), x, q=fresh_q())

    for models, target in ((CLOSED, 7), (COSTLY, 300), (LARGE, np.inf)):
        for name, build in models.items():
            ours, base = best_times(work(build), lambda: baseline_W(x), repeats=3)
            note = f"{ours * 1e3:.1f} ms"
            yield Row(f"{name}: time over NumPy Talbot", ours / base, at_most=target, note=note)

    few, many = work(observed(2_000)), work(observed(20_000))
    short, long, base = best_times(few, many, lambda: baseline_W(x), repeats=2)
    note = f"{long / base:.0f} and {short / base:.0f} times the Talbot"
    yield Row("20,000 claims over 2,000: time", long / short, at_most=10, note=note)
    large, small = peak_memory(many), peak_memory(few)
    note = f"{large / 1e6:.0f} MB and {small / 1e6:.0f} MB"
    yield Row("20,000 claims over 2,000: peak memory", large / small, at_most=10, note=note)
