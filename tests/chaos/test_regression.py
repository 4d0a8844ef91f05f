import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import lars_path

import uqlib as uq
from tests.chaos.sensitivity_cases import CASES, basis_of, openturns_indices, openturns_law
from uqlib.linalg.least_angle import least_angle_order

BASIS = uq.PolynomialBasis([stats.uniform(5e6, 2), stats.norm(0, 1e-6), stats.gamma(30)], 3)
X = BASIS.sample_inputs(90, rng=0)
Y = np.exp((X[:, 0] - 5e6) / 2) + 1e5 * X[:, 1] * np.log(X[:, 2])
either = pytest.mark.parametrize("sparse", [False, True])


@either
@given(st.sampled_from([1e-12, 1, 1e12]), st.permutations(range(90)))
def test_a_polynomial_is_recovered_in_any_units_and_order(sparse, size, order):
    truth = np.zeros((len(BASIS), 2, 1))
    truth[[0, 2, 11], 0, 0], truth[0, 1] = [1e3, 2, -1], 7
    u = uq.regress(X[order], size * uq.ChaosExpansion(BASIS, truth)(X[order]), BASIS, sparse)
    assert_allclose(u.coefficients / size, truth, atol=1e-9)
    assert u.info["leave_one_out"] < 1e-18


@either
def test_the_leave_one_out_error_is_that_of_refitting(sparse):
    u = uq.regress(pd.DataFrame(X), pd.Series(Y), BASIS, sparse)
    Psi = BASIS(X)[:, u.coefficients != 0]
    assert (Psi.shape[1] < len(BASIS)) == sparse
    assert_allclose(u.coefficients[u.coefficients != 0], np.linalg.lstsq(Psi, Y)[0], atol=1e-12)
    missed = [
        Y[k] - Psi[k] @ np.linalg.lstsq(np.delete(Psi, k, 0), np.delete(Y, k))[0] for k in range(90)
    ]
    assert u.info["leave_one_out"] == pytest.approx(np.mean(np.square(missed)) / Y.var())


def test_the_order_is_scikit_learns():
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((60, 100)), rng.standard_normal(60)
    active = lars_path(A - A.mean(axis=0), y - y.mean(), max_iter=12)[1]
    assert (least_angle_order(np.vstack([np.ones(60), A.T]), y, 13)[1:] - 1).tolist() == active


def test_the_boreholes_indices_are_those_of_saltellis_sampling():
    model, _, _, total = CASES["borehole"]
    assert_allclose(uq.project(model, basis_of("borehole")).sobol_total, total, atol=1e-4)
    assert_allclose(total, [0.694, 0, 0, 0.106, 0, 0.106, 0.103, 0.025], atol=5e-4)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_indices_from_150_runs_are_as_good_as_openturnss(name):
    pytest.importorskip("openturns", reason="OpenTURNS has no wheel for most Macs")
    (model, laws, degree, total), basis, errors = CASES[name], basis_of(name), []
    for seed in range(7):
        x = basis.sample_inputs(150, seed)
        ours = uq.regress(x, model(x), basis, sparse=True).sobol_total
        theirs = openturns_indices(x, model(x), openturns_law(laws), degree)
        errors.append(np.abs(np.subtract([ours, theirs], total)).max(axis=1))
    ours, theirs = np.median(errors, axis=0)
    assert ours < 1.5 * theirs
    # A median forgives three bad tables, so the worst is held to OpenTURNS's worst as well.
    ours, theirs = np.max(errors, axis=0)
    assert ours < 1.5 * theirs


@either
def test_repeating_every_row_changes_neither_the_fit_nor_its_error(sparse):
    once, twice = (
        uq.regress(X[rows], Y[rows], BASIS, sparse) for rows in (np.arange(90), np.arange(900) % 90)
    )
    assert_allclose(twice.coefficients, once.coefficients, atol=1e-10)
    assert twice.info["leave_one_out"] == pytest.approx(once.info["leave_one_out"])
    replicated = uq.regress(np.r_[X, X], np.r_[Y + 0.1, Y - 0.1], BASIS, sparse)
    assert replicated.info["leave_one_out"] == pytest.approx(once.info["leave_one_out"])


@either
@pytest.mark.parametrize("seed", range(5))
def test_noise_is_not_mistaken_for_a_fit(sparse, seed):
    basis = uq.PolynomialBasis([stats.uniform()] * 8, 4 if sparse else 2)
    with pytest.warns(UserWarning, match="cannot support the fit"):
        uq.regress(
            basis.sample_inputs(60, seed), np.random.default_rng(seed + 9).random(60), basis, sparse
        )


SQUARE, U = uq.PolynomialBasis([stats.uniform()] * 2, 2), np.random.default_rng(0).random((60, 2))


@either
@pytest.mark.parametrize(
    ("points", "message"),
    [
        (U + np.array([0, 0.1]), "does not allow"),
        (U / 50, "cannot support"),
        (0.9 * U[:, :1] + 0.1 * U, "correlation"),
    ],
)
def test_runs_that_do_not_follow_the_distributions_warn(sparse, points, message):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        uq.regress(points, np.sin(3 * U[:, 0]) + U[:, 1], SQUARE, sparse)
    assert any(message in str(warning.message) for warning in caught)


@either
@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        (U, np.r_[np.nan, U[1:, 0]], "must be finite"),
        (U * [1, 0], U[:, 0], "Input 1 is constant"),
        (np.c_[U[:, 0], U[:, 1].round()], U[:, 0], "only 2 values"),
        (U[:2], U[:2, 0], "too few"),
        (U, U[1:], "a row for each"),
    ],
)
def test_bad_data_is_named(sparse, points, values, message):
    with pytest.raises(ValueError, match=message):
        uq.regress(points, values, SQUARE, sparse)
