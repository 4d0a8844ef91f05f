"""Multilevel models whose means are known, and the cost of the best possible run on each."""

import warnings
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.special import ndtr

import uqlib as uq

BROWNIAN = uq.models.SDE(np.zeros_like, np.ones_like, 0.0)


@dataclass(frozen=True)
class Synthetic:
    """Normal corrections with given means and variances. Their values need not telescope."""

    correction: object
    beta: float
    gamma: float = 1.0

    def __call__(self, level, n, rng):
        spread = 0.5 * 2 ** (-self.beta * level / 2) if level else 1.0
        mean = self.correction(level) if level else 1.0
        return mean + spread * rng.standard_normal(n), np.zeros(n)

    def cost(self, level):
        return 2 ** (self.gamma * level)

    @property
    def truth(self):
        return 1 + sum(map(self.correction, range(1, 200)))


@dataclass(frozen=True)
class Option:
    """A payoff of geometric Brownian motion at time 1, by Euler's method."""

    digital: bool = False
    strike: float = 1.0
    steps: int = 1

    def __call__(self, level, n, rng):
        steps = self.steps * 2**level
        noise = rng.standard_normal((n, steps)) / np.sqrt(steps)
        pairs = noise[:, ::2] + noise[:, 1::2] if level else noise
        ends = [np.prod(1 + 0.05 / w.shape[1] + 0.2 * w, axis=1) for w in (noise, pairs)]
        gains = [np.maximum(x - self.strike, 0) for x in ends]
        return tuple(1.0 * (x > 0) if self.digital else x for x in gains)

    @property
    def truth(self):
        d = 0.15 - np.log(self.strike) / 0.2
        return ndtr(d) if self.digital else np.exp(0.05) * ndtr(d + 0.2) - self.strike * ndtr(d)


@dataclass(frozen=True)
class Ruin:
    """Whether geometric Brownian motion from 100 ends below a barrier, by Milstein's method."""

    barrier: float = 55.0

    def __call__(self, level, n, rng):
        steps = 2**level
        noise = rng.standard_normal((n, steps)) / np.sqrt(steps)
        pairs = noise[:, ::2] + noise[:, 1::2] if level else noise
        growth = [1 + 0.03 / w.shape[1] + 0.2 * w + 0.02 * w**2 for w in (noise, pairs)]
        return tuple(100 * np.prod(factors, axis=1) < self.barrier for factors in growth)

    @property
    def truth(self):
        return ndtr((np.log(self.barrier / 100) - 0.03) / 0.2)


@dataclass(frozen=True)
class Maximum:
    """Whether Brownian motion on [0, 1] passes 2, or the exponential of its maximum."""

    exponential: bool = False

    def __call__(self, level, n, rng):
        paths = np.cumsum(BROWNIAN.sample_inputs(level, n, rng), axis=1)
        tops = [x.max(axis=1, initial=0) for x in (paths, paths[:, 1::2])]
        return tuple(np.exp(top) if self.exponential else top > 2 for top in tops)

    def cost(self, level):
        return BROWNIAN.cost(level)

    def mean(self, level=np.inf):
        """By the reflection principle. Small steps h lower the maximum by 0.5826 sqrt(h)."""
        gap = 0.5826 * 2.0 ** (-level / 2)
        return 2 * np.exp(0.5 - gap) * ndtr(1) if self.exponential else 2 * ndtr(-2 - gap)


@dataclass(frozen=True)
class Linear:
    """Euler's method for an equation whose levels 1 to 3 agree exactly, and are all wrong.

    The stiff one is dX = -50 X dt + dW from 1, and asks whether X(1) > 0.1. The other is
    dX = 0.2 (1 + 0.5 cos 2 pi t) dW from 0, and asks for X(8)^2. The fine and the coarse end are
    jointly normal, so they are drawn from that law, which is far quicker than stepping.
    """

    stiff: bool

    def end(self, level):
        """The mean of the last state, and its weights on standard normal noise."""
        steps = np.arange(2**level)
        if self.stiff:
            factor = 1 - 50 / len(steps)
            return factor ** len(steps), factor ** steps[::-1] / np.sqrt(len(steps))
        h = 8 / len(steps)
        return 0.0, 0.2 * (1 + 0.5 * np.cos(2 * np.pi * h * steps)) * np.sqrt(h)

    def __call__(self, level, n, rng):
        (fine_mean, fine), (coarse_mean, coarse) = self.end(level), self.end(max(level - 1, 0))
        weights = np.column_stack([fine, np.repeat(coarse, 2) / np.sqrt(2) if level else fine])
        factor = np.linalg.qr(weights, mode="r")
        ends = rng.standard_normal((n, len(factor))) @ factor + [fine_mean, coarse_mean]
        return tuple(ends.T > 0.1 if self.stiff else ends.T**2)

    def cost(self, level):
        return BROWNIAN.cost(level)

    def mean(self, level=None):
        if level is None:
            return ndtr(-1) if self.stiff else 0.36
        mean, weights = self.end(level)
        return ndtr((mean - 0.1) / np.linalg.norm(weights)) if self.stiff else weights @ weights


def rare_event(level, n, rng):
    """The same on every level, with probability 1e-4."""
    return (rng.random(n) < 1e-4,) * 2


def milstein(quantity):
    return uq.models.SDE(
        partial(np.multiply, 0.05),
        partial(np.multiply, 0.2),
        100,
        1,
        quantity,
        "milstein",
        lambda x: 0.2,
    )


PRICES, NODES = np.linspace(50, 200, 31), np.linspace(0, 1, 200)


def mean_field(level, n, rng):
    """Fixed at both ends. Its bias has two orders, which cancel at points that move."""
    waves = np.sin(np.pi * np.outer(range(1, 9), NODES)) * (NODES < 1)
    z = rng.standard_normal((n, 8)) / np.arange(1, 9) @ waves
    return [z + (z / 2 + waves[1]) / 2.0**k + 4 * waves[2] / 4.0**k for k in (level, level - 1)]


def mixed_rates(level, n, rng):
    """One component has the variance, another the first corrections, and a third the bias."""
    means = [0, 4.0**-level, 0.1 * 2.0**-level]
    return means + rng.standard_normal((n, 3)) * [1, 0.3, 0.1] / 2.0**level, np.zeros((n, 3))


RARE = Option(strike=1.7, steps=4)


def slow_start(level):
    """The shape of the groundwater problem's corrections: level at first, then ratios near 0.55."""
    return 10 * [0.0058, 0.0058, 0.0042, 0.0026][min(level, 4) - 1] * 0.56 ** max(level - 4, 0)


def synthetic(correction, beta, gamma, *tolerances):
    model = Synthetic(correction, beta, gamma)
    return model, model.truth, tolerances


# Each model, its mean, and tolerances from loose to tight.
KNOWN = {
    "variance wins": synthetic(lambda k: 2.0**-k, 2, 1, 3e-2, 1e-2, 3e-3),
    "balanced": synthetic(lambda k: 4.0**-k, 2, 2, 3e-2, 1e-2, 3e-3),
    "cost wins": synthetic(lambda k: 4.0**-k, 2, 3, 3e-2, 1e-2, 3e-3),
    "no bias": synthetic(lambda k: 0.0, 2, 1, 3e-2, 1e-2, 3e-3),
    "slow start": synthetic(slow_start, 2, 1, 3e-2, 1e-2, 3e-3),
    "small at first": synthetic(
        lambda k: [1e-4, 1e-3][k - 1] if k < 3 else 2.0**-k, 2, 1, 3e-2, 1e-2, 3e-3
    ),
    "zero on level 3": synthetic(lambda k: 2.0**-k - 8 * 4.0**-k, 2, 1, 3e-2, 1e-2, 3e-3),
    "zero on level 4": synthetic(lambda k: 2.0**-k - 16 * 4.0**-k, 2, 1, 3e-2, 1e-2, 3e-3),
    "alternating": synthetic(lambda k: (-0.5) ** k, 2, 1, 3e-2, 1e-2, 3e-3),
    "order one half": synthetic(lambda k: 0.02 * 2 ** (-k / 2), 2, 1, 3e-2, 1e-2, 3e-3),
    "call option": (Option(), Option().truth, (2e-3, 5e-4, 1.5e-4)),
    "digital option": (Option(True), Option(True).truth, (1e-2, 4e-3, 1.5e-3)),
    "rare call option": (RARE, RARE.truth, (1e-4, 5e-5, 2.5e-5)),
    "rare event": (rare_event, 1e-4, (1e-4, 3e-5, 1e-5)),
    "rare ruin": (Ruin(), Ruin().truth, (2e-4, 1e-4, 5e-5)),
    "rarer ruin": (Ruin(50), Ruin(50).truth, (1e-4, 5e-5, 2.5e-5)),
    "Milstein call": (
        milstein(lambda S: np.exp(-0.05) * np.maximum(S[:, -1] - 100, 0)),
        10.450584,
        (0.1, 0.03, 0.01),
    ),
    "distribution function": (
        milstein(lambda S: S[:, -1:] < PRICES),
        ndtr((np.log(PRICES / 100) - 0.03) / 0.2),
        (1e-2, 4e-3, 1.5e-3),
    ),
    "mean field": (mean_field, 0 * NODES, (5e-2, 2e-2, 1e-2)),
    "mixed rates": (mixed_rates, np.array([0, 4 / 3, 0.2]), (3e-2, 1e-2, 3e-3)),
    "wire": (uq.models.Wire(), 0.1266595, (1e-4, 3e-5, 1e-5)),
    "predator-prey": (uq.models.PredatorPrey(), 2.2414346103, (1e-2, 3e-3, 1e-3)),
    "predator-prey from 16 steps": (
        uq.models.PredatorPrey(steps=16),
        2.2414346103,
        (3e-2, 1e-2, 3e-3),
    ),
}
# The coarse levels of these show little or nothing of their bias.
MISLEADING = {
    "Brownian maximum above 2": (Maximum(), Maximum().mean(), (5e-3, 3e-3, 2e-3)),
    "exponential of the maximum": (Maximum(True), Maximum(True).mean(), (0.2, 0.1, 0.05)),
    "unstable coarse levels": (Linear(True), Linear(True).mean(), (3e-2, 1e-2, 3e-3)),
    "one phase on coarse levels": (Linear(False), Linear(False).mean(), (0.1, 3e-2, 1e-2)),
}
KNOWN |= MISLEADING


def best_cost(model, truth, rmse):
    """The least cost with four or more levels, for someone who knows every mean and variance.

    For arrays it is that of the costliest component alone, which is a lower bound.
    """
    costs, means, variances = true_moments(model)
    # Summed from the fine end, where the noise is least. The last correction stands for the rest.
    rest = truth - 1 - means[1:].sum() if isinstance(model, Synthetic) else means[-1]
    bias = np.cumsum(np.vstack([0 * means[:1], means[:0:-1]]), axis=0)[::-1] + rest
    if hasattr(model, "mean"):
        bias = np.array([[truth - model.mean(level)] for level in range(len(costs))])
    # A level at which the bias merely passes through zero is luck that no method can find.
    room = rmse**2 - np.maximum.accumulate(np.abs(bias)[::-1])[::-1] ** 2
    work = np.cumsum(np.sqrt(variances * costs[:, None]), axis=0) ** 2
    return np.where(room > 0, work / room, np.inf)[3:].min(axis=0).max()


@cache
def true_moments(model, levels=12):
    """The costs, and a row of means and of variances for each level."""
    costs = np.array([getattr(model, "cost", lambda k: 2**k)(k) for k in range(levels)], float)
    size = np.size(model(0, 1, np.random.default_rng(0))[0])
    means, variances = np.empty((2, levels, size))
    for level in range(levels):
        n = int(np.clip(4e6 / costs[level], 300, min(10**6, 4e6 / size)))
        fine, coarse = model(level, n, np.random.default_rng(level))
        corrections = 1.0 * fine - coarse if level else fine
        means[level], variances[level] = corrections.mean(axis=0), corrections.var(axis=0)
        if isinstance(model, Synthetic) and level:
            means[level] = model.correction(level)
    return costs, means, variances


def in_rounds(model, rmse, rng, rounds=None):
    """Follow mlmc_from_samples from 20 samples on three levels. Each round adds to the list."""
    rng = np.random.default_rng(rng)
    cost = getattr(model, "cost", lambda level: 2**level)
    pairs, more = [], [20, 20, 20]
    while np.any(more):
        for level in np.flatnonzero(more).tolist():
            # The model is called in batches, to save memory.
            size = max(2**20 // 2**level, 1)
            parts = [model(level, int(min(size, n)), rng) for n in range(more[level], 0, -size)]
            if level < len(pairs):
                parts.insert(0, pairs[level])
            pairs[level : level + 1] = [tuple(map(np.concatenate, zip(*parts, strict=True)))]
        result = uq.mlmc_from_samples(pairs, [cost(level) for level in range(len(pairs))], rmse)
        if rounds is not None:
            rounds.append(more)
        more = result.more_samples
    return result


def calibrate(estimator, name, rmse, seeds):
    """The errors in units of rmse, with a row for each run, and the mean cost over the best."""
    model, truth, _ = KNOWN[name]
    with warnings.catch_warnings():
        # A run may admit that it never saw a rare event. Its error still counts.
        warnings.filterwarnings("ignore", ".*is in doubt")
        runs = [estimator(model, rmse, rng=seed) for seed in range(seeds)]
    assert all(run.rmse <= rmse if run.converged else name.startswith("rare") for run in runs)
    errors = np.array([np.ravel(run.estimate - truth) for run in runs]) / rmse
    return errors, np.mean([run.cost for run in runs]) / best_cost(model, truth, rmse)
