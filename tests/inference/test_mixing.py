"""R-hat and the effective sample size, against ArviZ and against theory."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import uqlib as uq
from uqlib.inference.chains import summarise_chains


def autoregression(correlation, steps=2001, chains=4, points=3):
    noise = np.random.default_rng(0).standard_normal((steps + 200, chains, points))
    return lfilter([1], [1, -correlation], noise, axis=0)[200:]


def summary(samples):
    return summarise_chains(samples, np.zeros(samples.shape[:2]), 1, 1, None)


CHAINS = {
    "independent": autoregression(0),
    "slow": autoregression(0.95),
    "with rejections": np.repeat(autoregression(0.5, 500), 4, axis=0),
    "heavy tails": autoregression(0.5) / autoregression(0.5)[::-1],
    "other spreads": autoregression(0.5) * np.array([1, 1, 1, 0.1])[:, None],
    "other means": autoregression(0.5) + np.array([0, 0, 0, 3])[:, None],
    "drifting": autoregression(0.5) + np.linspace(0, 5, 2001)[:, None, None],
}


@pytest.mark.parametrize("name", CHAINS)
def test_both_statistics_are_those_of_arviz(name):
    samples, axes = CHAINS[name], {"chain_axis": 1, "draw_axis": 0}
    ours = summary(samples)
    assert ours.r_hat == pytest.approx(array_stats.rhat(samples, **axes).max(), rel=1e-4)
    # ArviZ adds one more lag at the end of the sum, and never reaches the very last ones.
    assert_allclose(ours.effective_size, array_stats.ess(samples, **axes), rtol=0.03)
    assert ours.converged == (name not in ["other spreads", "other means", "drifting"])


def test_the_effective_size_of_an_autoregression():
    found = summary(autoregression(0.5, steps=20_000)).effective_size
    assert_allclose(found, 80_000 / 3, rtol=0.1)


@pytest.mark.parametrize("scale", [1e-6, 1e-30])
def test_a_tiny_component_counts_and_a_constant_one_does_not(scale):
    samples = np.dstack([CHAINS["independent"], scale * CHAINS["other means"]])
    assert summary(samples).r_hat == pytest.approx(summary(CHAINS["other means"]).r_hat)
    pinned = summary(np.dstack([CHAINS["independent"], np.full((2001, 4), 7.0)]))
    assert pinned.converged
    assert np.isfinite(pinned.effective_size).all()


PRIOR = uq.Cholesky(uq.Exponential(1), [0, 1])


def likelihood(z, datum=1.0, top=0.5):
    return np.where(z[:, 1] < top, 1e6 - (z[:, 0] - datum) ** 2, -np.inf)


@pytest.mark.parametrize(
    ("prior", "changes", "which"),
    [
        (uq.Cholesky(uq.Exponential(1.01), [0, 1]), {}, "prior"),
        (uq.Cholesky(uq.Exponential(1), [0, 1], mean=0.01), {}, "prior"),
        (uq.Cholesky(uq.Exponential(1), [0, 1, 2]), {}, "prior"),
        (PRIOR, {"datum": 1.001}, "likelihood"),
        (PRIOR, {"top": 0.2}, "likelihood"),
        (PRIOR, {"top": 9}, "likelihood"),
    ],
)
def test_chains_of_another_posterior_cannot_be_resumed(prior, changes, which):
    first = uq.pcn(PRIOR, likelihood, 300, rng=0, chains=32)
    assert uq.pcn(PRIOR, likelihood, 310, resume=first).effective_size.shape == (2,)
    with pytest.raises(ValueError, match=f"from another {which}"):
        uq.pcn(prior, lambda z: likelihood(z, **changes), 310, resume=first)
