"""Tables of runs as people bring them: with repeats, from deliberate designs, or mixed up."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import uqlib as uq
from tests.chaos.sensitivity_cases import CASES, basis_of
from tests.sound_data import DESIGNS, saltelli

either = pytest.mark.parametrize("sparse", [False, True])
UNIFORM = stats.uniform()


@either
def test_every_run_of_a_yes_or_no_output_counts(sparse):
    x = (np.arange(20) + 0.5) / 20
    hits = np.arange(200) < np.round(30 * x)[:, None]
    u = uq.regress(np.repeat(x, 200), hits.ravel(), uq.PolynomialBasis(UNIFORM, 1), sparse)
    assert u.mean == pytest.approx(0.075, abs=1e-3)


def test_discrete_inputs_are_weighted_by_how_often_they_come():
    basis, n = uq.PolynomialBasis([stats.geom(0.5)] * 2, 3), 20_000
    x = basis.sample_inputs(n, rng=0)
    y = np.log(x).sum(axis=1)
    u = uq.regress(x, y, basis)
    assert_allclose(u.coefficients, np.linalg.lstsq(basis(x), y)[0], atol=1e-10)
    k = np.arange(1, 99)
    assert u.mean == pytest.approx(2 * np.log(k) @ 0.5**k, abs=4 * 0.8 / np.sqrt(n))


@either
@pytest.mark.parametrize("which", [np.argmax, lambda y: np.argmin(abs(y - y.mean()))])
def test_many_repeats_of_one_run_do_not_flatter_the_error(sparse, which):
    basis = uq.PolynomialBasis([UNIFORM] * 2, 2)
    x = basis.sample_inputs(60, rng=0)
    y = np.exp(x.sum(axis=1))
    rows = np.r_[np.arange(60), np.full(20, which(y))]
    once, often = (uq.regress(x[r], y[r], basis, sparse) for r in (np.arange(60), rows))
    assert often.info["leave_one_out"] > 0.75 * once.info["leave_one_out"]


NORMALS = [stats.norm(10, 1), stats.norm(20, 4)]


@either
@pytest.mark.parametrize(
    ("laws", "spoil"),
    [
        (NORMALS, lambda x: x[:, ::-1]),
        (NORMALS, lambda x: x * [1, 1000]),
        (NORMALS, lambda x: x * [0.3048, 1]),
        ([stats.norm()] * 2, lambda x: x * [100, 1]),
        ([stats.norm()] * 2, lambda x: x * [0.1, 1]),
        ([UNIFORM] * 2, lambda x: x[x[:, 0] < 0.6]),
        ([stats.norm()] * 2, lambda x: x[x[:, 0] < 0.6]),
        ([UNIFORM] * 2, lambda x: x[abs(x[:, 1] - 0.5) > 0.15]),
        ([stats.uniform(101325, 10), UNIFORM], lambda x: x[x[:, 0] < 101330]),
        ([stats.poisson(50)] * 2, lambda x: x[x[:, 0] < 48]),
    ],
)
def test_runs_that_do_not_cover_the_laws_are_pointed_out(sparse, laws, spoil):
    basis = uq.PolynomialBasis(laws, 2)
    x = spoil(basis.sample_inputs(200, rng=0))
    with pytest.warns(uq.AccuracyWarning, match="has no value between"):
        uq.regress(x, x[:, 0] * x[:, 1] + x[:, 0] ** 2, basis, sparse)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_sound_design_draws_no_warning(name):
    for seed in range(5):
        basis, x = DESIGNS[name](np.random.default_rng(seed))
        truth = np.zeros(len(basis))
        truth[:3] = 3, 2, 1
        assert uq.regress(x, basis(x) @ truth, basis, sparse=True).mean == pytest.approx(3)


@pytest.mark.parametrize("base", [0.5, 0.3])
def test_a_design_that_changes_one_input_at_a_time_cannot_give_indices(base):
    x = np.vstack([np.where(np.eye(3), level, base) for level in np.linspace(0, 1, 11)])
    y = x @ [1, 0.5, 0.1]
    with pytest.warns(uq.AccuracyWarning, match="never vary together"):
        u = uq.regress(x, y, uq.PolynomialBasis([UNIFORM] * 3, 3), sparse=True)
    assert u.info["sobol_error"] == 1
    additive = uq.PolynomialBasis([UNIFORM] * 3, 3, q=0.1)
    assert_allclose(uq.regress(x, y, additive, True).sobol_first, np.array([100, 25, 1]) / 126)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*cannot support the fit")
def test_the_error_on_a_saltelli_design_is_that_at_new_inputs():
    model, basis, ratios = CASES["g-function"][0], basis_of("g-function"), []
    new = basis.sample_inputs(4000, rng=99)
    for seed in range(9):
        x = saltelli(basis, 20, np.random.default_rng(seed))
        u = uq.regress(x, model(x), basis, sparse=True)
        ratios.append(
            u.info["leave_one_out"] * model(new).var() / np.mean((u(new) - model(new)) ** 2)
        )
    assert 0.5 < np.median(ratios) < 2


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("runs", [40, 150])
def test_the_indices_are_within_the_stated_error(name, runs):
    model, _, _, totals = CASES[name]
    for seed in range(3):
        x = basis_of(name).sample_inputs(runs, seed)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*cannot support the fit")
            u = uq.regress(x, model(x), basis_of(name), sparse=True)
        assert np.abs(u.sobol_total - totals).max() < u.info["sobol_error"]
        assert u.info["leave_one_out"] ** 0.5 <= u.info["sobol_error"] or u.info["sobol_error"] == 1


@pytest.mark.parametrize("isoprobabilistic", [False, True])
def test_an_expansion_of_few_terms_has_the_same_values_at_many_points(isoprobabilistic):
    laws = [UNIFORM, stats.norm(), stats.gamma(3), stats.poisson(9)]
    basis = uq.PolynomialBasis(laws, 5, isoprobabilistic)
    x = basis.sample_inputs(3000, rng=0)
    for terms in [], [7], [3, 40, 99, 125]:
        coefficients = np.zeros((len(basis), 2))
        coefficients[terms, 1] = 1
        assert_allclose(
            uq.ChaosExpansion(basis, coefficients)(x), basis(x) @ coefficients, 0, 1e-10
        )


@pytest.mark.parametrize("width", [3, 5])
def test_a_design_wider_than_the_laws_does_not_flatter_the_indices(width):
    x = np.random.default_rng(0).uniform(-width, width, (1000, 2))
    basis = uq.PolynomialBasis([stats.norm()] * 2, 3)
    u = uq.regress(x, x[:, 0] ** 3 + 3 * np.sin(3 * x[:, 1]), basis)
    assert abs(u.sobol_first[0] - 15 / 19.5) < u.info["sobol_error"]


@either
def test_the_few_levels_of_one_input_are_not_left_out_together(sparse):
    basis = uq.PolynomialBasis([stats.randint(0, 5), UNIFORM, UNIFORM], 4)
    x = basis.sample_inputs(200, rng=0)
    assert uq.regress(x, x[:, 0] ** 4 + x[:, 1], basis, sparse).info["leave_one_out"] < 1e-20


def test_a_term_that_is_zero_on_a_sparse_grid_is_pointed_out():
    laws = [stats.norm()] * 4
    x = uq.smolyak_rule(laws, 3)[0]
    with pytest.warns(uq.AccuracyWarning, match="is zero at every run"):
        u = uq.regress(x, x[:, 0] + x[:, :3].prod(axis=1), uq.PolynomialBasis(laws, 3), True)
    assert u.info["sobol_error"] == 1
