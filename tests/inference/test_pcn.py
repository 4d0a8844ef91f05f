import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import uqlib as uq

KERNEL, GRID = uq.Exponential(0.5, 4), uq.Grid(9)
PRIOR = uq.Cholesky(KERNEL, GRID, mean=1)


def two_readings(z):
    return -np.sum((z[:, [0, z.shape[1] // 2]] - [3, -1]) ** 2, axis=1) / (2 * 0.7**2)


def exact_posterior():
    """The mean and covariance of PRIOR, given the two readings."""
    x, seen = np.linspace(0, 1, 9), [0, 4]
    C = 4 * np.exp(-np.abs(x - x[:, None]) / 0.5)
    gain = C[:, seen] @ np.linalg.inv(C[np.ix_(seen, seen)] + 0.7**2 * np.eye(2))
    return 1 + gain @ [3 - 1, -1 - 1], C - gain @ C[seen]


def assert_honest_mean(result, truth, standard_error):
    """The mean, the worst chain and the reported error, against the true standard error."""
    chains = result.samples.shape[1]
    assert np.all(np.abs(result.mean - truth) < 5 * standard_error)
    assert np.all(np.abs(result.samples.mean(axis=0) - truth) < 5 * standard_error * chains**0.5)
    assert np.all(np.abs(result.mean - truth) < 5 * result.standard_error)
    # The variance between the chains' means is a chi-squared variable, up to its scale.
    most = np.sqrt(stats.chi2(chains - 1).isf(1e-6) / (chains - 1))
    assert np.all(result.standard_error < most * standard_error)


@pytest.mark.parametrize("generator", [uq.Cholesky, uq.CirculantEmbedding, uq.MarkovProcess])
def test_against_the_exact_posterior_of_a_linear_problem(generator):
    prior = generator(KERNEL, GRID, mean=1)
    mean, C = exact_posterior()
    result = uq.pcn(prior, two_readings, 2000, rng=0, chains=60)
    assert result.converged
    assert abs(result.acceptance - 0.25) < 0.02
    # The autocorrelation times are those of 2,000 chains in plain NumPy at this acceptance rate,
    # rounded up: 9 at the readings, 28 elsewhere, and at most 16 for a product of two values.
    times, variances = np.where(np.isin(range(9), [0, 4]), 9, 28), C.diagonal()
    assert_honest_mean(result, mean, np.sqrt(times * variances / (2000 * 60)))
    deviations = result.samples - mean
    by_chain = np.einsum("sci,scj->cij", deviations, deviations) / 2000
    # Isserlis's theorem gives the variance of a product. One of two readings has their time.
    times = np.minimum(np.maximum.outer(times, times), 16)
    spread = np.sqrt(times * (np.outer(variances, variances) + C**2) / 2000)
    assert np.all(np.abs(by_chain.mean(axis=0) - C) < 5 * spread / 60**0.5)
    assert np.all(np.abs(by_chain - C) < 6 * spread)  # A chain's mean square is skewed upwards.


def test_acceptance_does_not_depend_on_the_grid():
    fields = [uq.MarkovProcess(KERNEL, uq.Grid(n), mean=1) for n in (3, 301)]
    rates = [uq.pcn(f, two_readings, 1500, rng=0, chains=20, step=0.5).acceptance for f in fields]
    assert abs(rates[0] - rates[1]) < 5 * np.sqrt(2 * 3 * 0.25 / 30_000)  # correlation time 3


def test_a_hard_constraint():
    prior = uq.Cholesky(uq.Exponential(1), [0])
    result = uq.pcn(prior, lambda z: np.where(z[:, 0] > 1, 0, -np.inf), 2000, rng=0, chains=40)
    # In plain NumPy, chains that accept a quarter of their proposals have a correlation time of 7.
    law = stats.truncnorm(1, np.inf)
    assert_honest_mean(result, law.mean(), np.sqrt(7 * law.var() / (2000 * 40)))


@pytest.mark.filterwarnings("ignore:The chains have not mixed")
def test_resuming_and_thinning_continue_the_same_chains():
    whole = uq.pcn(PRIOR, two_readings, 90, rng=0, warmup=20)
    first = uq.pcn(PRIOR, two_readings, 40, rng=0, warmup=20, thin=3)
    for _ in range(2):
        assert_array_equal(
            uq.pcn(PRIOR, two_readings, 90, resume=first).samples, whole.samples[2::3]
        )
    with pytest.raises(ValueError, match="same data"):
        uq.pcn(PRIOR, lambda z: two_readings(z + 1), 90, resume=first)


@pytest.mark.parametrize("calls", [0, 5, 900])
def test_an_interrupt_leaves_the_work_so_far(calls):
    left = iter(range(calls))

    def fragile(z):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return two_readings(z)

    with pytest.raises(KeyboardInterrupt) as caught:
        uq.pcn(PRIOR, fragile, 1500, rng=0)
    assert len(caught.value.partial.samples) == max(calls - 752, 0)
    assert len(uq.pcn(PRIOR, two_readings, 1500, resume=caught.value.partial).samples) == 1500


def test_chains_that_disagree_get_a_warning():
    with pytest.warns(UserWarning, match="have not mixed"):
        result = uq.pcn(PRIOR, lambda z: -50 * (np.abs(z[:, 0] - 1) - 2) ** 2, 500, 0, step=0.05)
    assert not result.converged


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"field": KERNEL}, TypeError, "takes a field"),
        ({"log_likelihood": np.sum}, ValueError, "every axis but the first"),
        ({"log_likelihood": lambda z: z[:, 0] * np.nan}, ValueError, "not NaN"),
        ({"log_likelihood": lambda z: z[:, :8].sum(axis=0)}, ValueError, "its own field"),
        ({"step": 2}, ValueError, "at most 1"),
        ({"chains": 1}, ValueError, "at least 2"),
        ({"n": 10**12}, ValueError, "Raise thin"),
        ({"resume": 3}, TypeError, "come from pcn"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        uq.pcn(**{"field": PRIOR, "log_likelihood": two_readings, "n": 10} | options)
