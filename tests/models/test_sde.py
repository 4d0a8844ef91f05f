import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import ndtr

import uqlib as uq
from uqlib.models import SDE

CALL, DIGITAL, VARIANCE = 10.450584, 53.232482, 451.02881


def share(quantity=None, scheme="milstein", rate=0.05):
    return SDE(lambda x: rate * x, lambda x: 0.2 * x, 100, 1, quantity, scheme, lambda x: 0.2)


def call(paths):
    return np.exp(-0.05) * np.maximum(paths[:, -1] - 100, 0)


def test_the_increments_are_independent_with_the_steps_variance():
    class Units(np.random.Generator):
        def standard_normal(self, shape):
            return np.eye(shape[0])

    dW = SDE(np.sin, np.cos, 0, 2, steps=3).sample_inputs(2, 12, Units(np.random.SFC64()))
    assert_allclose(dW.T @ dW, np.eye(12) / 6, atol=1e-15)
    assert_allclose(dW.sum(axis=1)[3:], 0, atol=1e-15)  # the first inputs alone fix W(T)


@pytest.mark.parametrize(("scheme", "order"), [("euler", 0.5), ("milstein", 1)])
def test_the_strong_order_against_the_exact_path(scheme, order):
    model, levels, errors = share(scheme=scheme), np.arange(3, 8), []
    for level in levels:
        dW = model.sample_inputs(level, 4000, rng=level)
        exact = 100 * np.exp(0.03 + 0.2 * dW.sum(axis=1))
        errors.append(np.sqrt(np.mean((model.solve(dW)[:, -1] - exact) ** 2)))
    assert uq.loglog_slope(2.0**-levels, errors) == pytest.approx(order, abs=0.05)


def correction_variances(scheme, rate, levels):
    """Of a share's final value, which is a product of independent factors, by a Gauss rule."""
    z, w = np.polynomial.hermite_e.hermegauss(5)
    w = w / w.sum()

    def factor(h, dW):
        return 1 + rate * h + 0.2 * dW + (scheme == "milstein") * 0.02 * (dW**2 - h)

    variances = [w @ (factor(1, z) - 1 - rate) ** 2]
    for steps in 2 ** np.arange(1, levels):
        h, dW = 1 / steps, z / np.sqrt(steps)
        fine, coarse = np.outer(factor(h, dW), factor(h, dW)), factor(2 * h, dW[:, None] + dW)
        f, c, ff, fc, cc = (
            (w @ x @ w) ** (steps // 2) for x in (fine, coarse, fine**2, fine * coarse, coarse**2)
        )
        variances.append(ff - 2 * fc + cc - (f - c) ** 2)
    return 100**2 * np.array(variances)


@pytest.mark.parametrize(("scheme", "beta"), [("euler", 1), ("milstein", 2)])
def test_the_weak_order_and_the_multilevel_rates(scheme, beta):
    report = uq.mlmc_diagnostics(share(scheme=scheme, rate=0.2), 9, 4000, rng=0)
    means = 100 * (1 + 0.2 / 2.0 ** np.arange(9)) ** 2 ** np.arange(9)  # of both schemes
    gaps = np.abs(report.means - np.diff(means, prepend=0))
    # The standard errors come from the corrections' exact variances.
    assert np.all(gaps < 5 * np.sqrt(correction_variances(scheme, 0.2, 9) / 4000))
    assert (report.beta, report.gamma) == pytest.approx((beta, 1), abs=0.1)
    fast = SDE(lambda x: -x, lambda x: 0.2 * x, 1, 1, None, scheme, lambda x: 0.2)
    assert uq.mlmc_diagnostics(fast, 7, 20_000, rng=0).alpha == pytest.approx(1, abs=0.1)


def test_additive_noise_gives_eulers_scheme_order_one():
    report = uq.mlmc_diagnostics(SDE(lambda x: -np.sin(x), lambda x: 1, 1), 8, 2000, rng=0)
    assert report.beta == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
@pytest.mark.parametrize(
    ("quantity", "truth", "rmse"),
    [
        (call, CALL, 0.02),
        (lambda S: 100 * np.exp(-0.05) * (S[:, -1] > 100), DIGITAL, 0.2),
        (lambda S: (S[:, -1] - 100 * np.exp(0.05)) ** 2, VARIANCE, 2),
    ],
    ids=["call", "digital", "variance"],
)
def test_black_and_scholes(estimator, quantity, truth, rmse):
    assert abs(estimator(share(quantity), rmse, rng=0).estimate - truth) < 5 * rmse


def test_the_reference_values_are_the_closed_forms():
    discount = np.exp(-0.05)
    closed = [
        ndtr(0.35) - discount * ndtr(0.15),
        discount * ndtr(0.15),
        100 * np.exp(0.1) * np.expm1(0.04),
    ]
    assert_allclose(100 * np.array(closed), [CALL, DIGITAL, VARIANCE], rtol=1e-7)


@pytest.mark.slow
def test_the_double_wells_stationary_mean_square():
    moments = [quad(lambda x, k=k: x**k * np.exp(x**2 - x**4 / 2), -9, 9)[0] for k in (0, 2)]
    assert moments[1] / moments[0] == pytest.approx(0.893465, abs=1e-6)
    well = SDE(lambda x: x - x**3, lambda x: 1, 1, 6, lambda X: X[:, -1] ** 2, steps=128)
    assert abs(uq.mlmc(well, 4e-3, rng=0).estimate - 0.893465) < 5 * 4e-3


def test_a_system_gives_every_component():
    spring = SDE(lambda x: x @ [[0, -1], [1, 0]], lambda x: [0, 0.5], [1, 0], steps=4)
    assert spring.solve(spring.sample_inputs(1, 3, 0)).shape == (3, 9, 2)
    assert_allclose(uq.mlmc(spring, 3e-3, rng=0).estimate, [np.cos(1), -np.sin(1)], atol=5 * 3e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SDE(np.sin, np.cos, 0, scheme="milstein"), "needs diffusion_slope"),
        (lambda: SDE(np.sin, np.cos, 0, scheme="heun"), "scheme must be"),
        (lambda: SDE(lambda x: x**3, np.cos, 9)(4, 2, 0), "raise steps"),
        (lambda: SDE(lambda x: x[:, None], np.cos, 0)(0, 2, 0), "drift must have shape"),
        (lambda: share(np.mean)(0, 2, 0), "one value for each"),
        (lambda: SDE(np.sin, lambda x: np.eye(2), [0, 0])(0, 4, 0), "give correlation="),
        (lambda: SDE(np.sin, lambda x: np.eye(2), [0, 0])(0, 2, 0), "give correlation="),
        (lambda: SDE(np.sin, np.cos, [0, 0], correlation=0.5), r"\[\[1, rho\]"),
        (lambda: SDE(np.sin, np.cos, [0, 0], correlation=4 * np.eye(2)), "is a covariance"),
        (lambda: SDE(np.sin, np.cos, [0, 0], correlation=[[1, 0], [0.5, 1]]), "symmetric"),
        (lambda: SDE(np.sin, np.cos, [0, 0], correlation=[[1, 2], [2, 1]]), "negative eigenvalue"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_functions_with_the_wrong_arguments_are_told_of_time_dependent():
    with pytest.raises(TypeError, match=r"drift must take x alone.*time_dependent=True"):
        SDE(lambda t, x: t, np.cos, 0)
    with pytest.raises(TypeError, match=r"diffusion must take \(t, x\)"):
        SDE(lambda t, x: t, np.cos, 0, time_dependent=True)


@pytest.mark.parametrize("scheme", ["euler", "milstein"])
def test_coefficients_are_taken_at_the_start_of_each_step(scheme):
    model = SDE(
        lambda t, x: t, lambda t, x: t**2, 1, 2, None, scheme, lambda t, x: 0, time_dependent=True
    )
    dW = model.sample_inputs(2, 3, rng=0)
    t = np.array([0, 0.5, 1, 1.5])
    assert_allclose(model.solve(dW)[:, -1], 1 + t.sum() / 2 + dW @ t**2)


def test_milsteins_scheme_keeps_its_order_when_the_volatility_depends_on_time():
    functions = [lambda t, x: 0, lambda t, x: t * x, 1, 1, None, "milstein", lambda t, x: t]
    report = uq.mlmc_diagnostics(SDE(*functions, time_dependent=True, steps=16), 5, 10**4, rng=0)
    assert report.beta == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    "correlation", [np.ones((3, 3)), np.eye(3), [[1, -0.5, 0.5], [-0.5, 1, 0.5], [0.5, 0.5, 1]]]
)
def test_the_increments_have_the_given_correlation(correlation):
    class Units(np.random.Generator):
        def standard_normal(self, shape):
            return np.eye(12).reshape(12, 4, 3).swapaxes(0, 1)

    model = SDE(np.sin, np.cos, [0, 0, 0], correlation=correlation)
    rows = model.sample_inputs(2, 12, Units(np.random.PCG64(0))).reshape(12, 12)
    assert_allclose(rows.T @ rows, np.kron(np.eye(4) / 4, correlation), atol=1e-14)


@pytest.mark.parametrize("estimator", [uq.mlmc, uq.mlqmc])
def test_an_exchange_option_has_the_price_of_margrabes_formula(estimator):
    def exchange(paths):
        return np.maximum(paths[:, -1, 0] - paths[:, -1, 1], 0)

    sigma = np.array([0.2, 0.3])
    functions = [lambda x: 0, lambda x: sigma * x, [100, 100], 1, exchange]
    model = SDE(*functions, "milstein", lambda x: sigma, correlation=[[1, 0.5], [0.5, 1]])
    assert estimator(model, 0.03, rng=0).estimate == pytest.approx(10.524316, abs=4 * 0.03)
