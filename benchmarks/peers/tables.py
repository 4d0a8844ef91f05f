"""Large tables: kriging, kernel fits, variograms, and evaluating a sparse expansion."""

import warnings
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist, pdist

from benchmarks.peers.race import Race, Run, Verdict, within

LENGTH, NOISE = 0.2, 0.1
TARGETS = np.random.default_rng(1).random((100, 2))
EDGES = np.linspace(0, np.sqrt(2) / 3, 16)


def matern(x: np.ndarray, y: np.ndarray, length: float = LENGTH) -> np.ndarray:
    z = np.sqrt(3) / length * cdist(x, y)
    return (1 + z) * np.exp(-z)


def survey(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Stations in the unit square, a tenth of them visited twice, and noisy values."""
    rng = np.random.default_rng(0)
    x = rng.random((count, 2))
    x[: count // 10] = x[-(count // 10) :]
    return x, np.sin(7 * x[:, 0]) * np.cos(5 * x[:, 1]) + NOISE * rng.standard_normal(count)


def uqlib_kriging(count: int) -> Run:
    import uqlib as uq

    x, y = survey(count)
    return lambda _: [uq.condition(uq.Matern(1.5, LENGTH), x, y, NOISE, where=TARGETS).mean]


def bare_kriging(count: int) -> Run:
    """The matrix in plain NumPy, `cho_factor` and one solve. It gives no variance."""
    x, y = survey(count)

    def run(_: int) -> Any:
        C = matern(x, x)
        C[np.diag_indices(count)] += NOISE**2
        factor = cho_factor(C.T, lower=True, overwrite_a=True, check_finite=False)
        return [matern(TARGETS, x) @ cho_solve(factor, y, check_finite=False)]

    return run


@cache
def _kriged_by_elimination(count: int) -> np.ndarray:
    x, y = survey(count)
    return matern(TARGETS, x) @ np.linalg.solve(matern(x, x) + NOISE**2 * np.eye(count), y)


def kriging_errors(count: int, means: Any) -> np.ndarray:
    return np.array(means) - _kriged_by_elimination(count)


@cache
def realisation(count: int, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Noisy values of a Matérn field of mean zero. In six dimensions the lengths differ."""
    rng = np.random.default_rng(0)
    x = rng.random((count, dim))
    scaled = x / (LENGTH if dim == 2 else np.geomspace(0.4, 2, dim))
    C = matern(scaled, scaled, 1) + NOISE**2 * np.eye(count)
    return x, np.linalg.cholesky(C) @ rng.standard_normal(count)


def uqlib_fit(count: int, dim: int) -> Run:
    import uqlib as uq

    form, data = uq.Matern(1.5, 1 if dim == 2 else [1] * dim), realisation(count, dim)

    def run(_: int) -> Any:
        fit = uq.fit_kernel(form, *data, trend=None)
        return [np.r_[fit.kernel.variance, fit.kernel.length, fit.noise_std**2]]

    return run


def sklearn_fit(count: int, dim: int) -> Run:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    warnings.simplefilter("ignore")
    form = 1.0 * kernels.Matern(1 if dim == 2 else [1] * dim, nu=1.5) + kernels.WhiteKernel()
    data = realisation(count, dim)
    return lambda _: [np.exp(GaussianProcessRegressor(form).fit(*data).kernel_.theta)]


@cache
def _peak(count: int, dim: int) -> float:
    """scikit-learn's log-likelihood when it starts from the true parameters."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    lengths = LENGTH if dim == 2 else np.geomspace(0.4, 2, dim)
    form = 1.0 * kernels.Matern(lengths, nu=1.5) + kernels.WhiteKernel(NOISE**2)
    return (
        GaussianProcessRegressor(form).fit(*realisation(count, dim)).log_marginal_likelihood_value_
    )


def shortfalls(count: int, dim: int, fits: Any) -> np.ndarray:
    """Each fit is a variance, its lengths and the noise's variance. SciPy gives its likelihood."""
    x, y = realisation(count, dim)
    variance, *lengths, noise = fits[0]
    C = variance * matern(x / lengths, x / lengths, 1) + noise * np.eye(count)
    factor = cho_factor(C)
    log_determinant = 2 * np.log(factor[0].diagonal()).sum()
    found = -(y @ cho_solve(factor, y) + log_determinant + count * np.log(2 * np.pi)) / 2
    return np.array([[_peak(count, dim) - found]])


def near_the_peak(errors: np.ndarray) -> Verdict:
    return bool(errors.max() < 0.01), f"log-likelihood {errors.max():.1e} below the peak"


def uqlib_variogram() -> Run:
    import uqlib as uq

    x, y = survey(10_000)
    return lambda _: [uq.variogram(x, y, EDGES).values]


def gstools_variogram(in_rust: bool) -> Run:
    import gstools as gs

    gs.config.USE_GSTOOLS_CORE = in_rust
    x, y = survey(10_000)
    return lambda _: [gs.vario_estimate(x.T, y, EDGES)[1]]


@cache
def _variogram_of_all_pairs() -> np.ndarray:
    x, y = survey(10_000)
    distances = pdist(x)
    halves = np.histogram(distances, EDGES, weights=pdist(y[:, None], "sqeuclidean") / 2)[0]
    return halves / np.histogram(distances, EDGES)[0]


def variogram_errors(values: Any) -> np.ndarray:
    return np.array(values) - _variogram_of_all_pairs()


def _sparse_expansion() -> tuple[Any, np.ndarray]:
    """A fit to 150 runs of the borehole model, and a million new inputs."""
    import uqlib as uq
    from tests.chaos.sensitivity_cases import CASES, basis_of

    basis = basis_of("borehole")
    x = basis.sample_inputs(150, 0)
    u = uq.regress(x, CASES["borehole"][0](x), basis, sparse=True)
    return u, np.ascontiguousarray(basis.sample_inputs(10**6, 1))


def uqlib_values() -> Run:
    u, x = _sparse_expansion()
    return lambda _: [u(x)]


def openturns_values() -> Run:
    """The same terms and coefficients, in the form of OpenTURNS's own metamodels."""
    import openturns as ot

    from tests.chaos.sensitivity_cases import CASES, openturns_law

    u, x = _sparse_expansion()
    law = openturns_law(CASES["borehole"][1])
    uniform = [each.dist.name == "uniform" for each in u.basis.distributions]
    families = [ot.LegendreFactory() if flag else ot.HermiteFactory() for flag in uniform]
    factory = ot.OrthogonalProductPolynomialFactory(families)
    used = np.flatnonzero(u.coefficients)
    numbers = map(factory.getEnumerateFunction().inverse, u.basis.indices[used].tolist())
    terms = [factory.build(number) for number in numbers]
    polynomial = ot.DualLinearCombinationFunction(terms, u.coefficients[used, None])
    function = ot.ComposedFunction(
        polynomial, ot.DistributionTransformation(law, factory.getMeasure())
    )
    sample = ot.Sample(x)
    return lambda _: [np.ravel(function(sample))]


def value_errors(values: Any) -> np.ndarray:
    """Against the sum over the whole basis, at every thousandth point."""
    u, x = _sparse_expansion()
    return np.array(values)[:, ::1000] / (u.basis(x[::1000]) @ u.coefficients) - 1


SCATTERED = np.random.default_rng(0).random((50_000, 2))


def uqlib_first_field() -> Run:
    import uqlib as uq

    return lambda seed: uq.gaussian_field(uq.Exponential(0.1), SCATTERED).sample(1, seed)


def gstools_first_field() -> Run:
    import gstools as gs

    return lambda seed: [gs.SRF(gs.Exponential(dim=2, len_scale=0.1))(SCATTERED.T, seed=seed)]


def roughness_errors(fields: Any) -> np.ndarray:
    """The mean square of 500 whitened values, half in a tight cluster, should be one.

    One realisation shows the variance over the length well, and each alone only roughly.
    """
    cluster = np.argsort(cdist(SCATTERED, [[0.5, 0.5]]).ravel())[:250]
    rows = np.union1d(cluster, np.arange(0, len(SCATTERED), 200))
    x = SCATTERED[rows]
    whitened = np.linalg.solve(np.linalg.cholesky(np.exp(-cdist(x, x) / 0.1)), fields[0][rows])
    return np.array([[np.mean(whitened**2) - 1]])


CONDITION = [
    Race(
        f"Kriging from {count:,} observations",
        partial(uqlib_kriging, count),
        {"cho_factor": partial(bare_kriging, count)},
        0.67,
        partial(kriging_errors, count),
        partial(within, 1e-8),
    )
    for count in (1000, 5000, 10_000)
]
FITS = [
    Race(
        f"A kernel fitted to {count:,} observations in {dim} dimensions",
        partial(uqlib_fit, count, dim),
        {"scikit-learn": partial(sklearn_fit, count, dim)},
        3,
        partial(shortfalls, count, dim),
        near_the_peak,
    )
    for count, dim in [(500, 2), (2000, 2), (300, 6)]
]
VARIOGRAM = Race(
    "A variogram of 10,000 points",
    uqlib_variogram,
    {
        "GSTools in Cython": partial(gstools_variogram, False),
        "GSTools in Rust": partial(gstools_variogram, True),
    },
    8,
    variogram_errors,
    partial(within, 1e-9),
)
SURROGATE = Race(
    "A sparse expansion at a million points",
    uqlib_values,
    {"OpenTURNS": openturns_values},
    8,
    value_errors,
    partial(within, 1e-9),
)
FIRST_FIELD = Race(
    "A first field on 50,000 scattered points",
    uqlib_first_field,
    {"GSTools (approximate)": gstools_first_field},
    1,
    roughness_errors,
    # That is five standard errors for an exact field.
    partial(within, 5 * np.sqrt(2 / 500)),
)
