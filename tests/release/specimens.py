"""Objects for a release to pickle, made with its own public names, and how to examine them."""

import pickle
from functools import partial
from itertools import count

import numpy as np
import skfem
from scipy import stats

import uqlib as uq

KERNEL, GRID, LINE = uq.Matern(1.5, 0.4, 2.0), uq.Grid((6, 5)), uq.Grid(9)
POINTS = np.random.default_rng(0).random((12, 2))
VALUES = np.sin(3 * POINTS).sum(axis=1)
LAWS = [stats.norm(), stats.uniform(1, 2), stats.poisson(3)]
WIRE, PRIOR = uq.models.Wire(3), uq.Cholesky(uq.Exponential(1), [0, 1])


def sampler(n, rng):
    return rng.random((n, 2))


def likelihood(z):
    return -((z[:, 0] - 1) ** 2) / 2


def first_axis(x):
    return x[:, 0]


def own_kernel(x, y):
    return np.exp(-np.abs(x[:, None] - y).sum(axis=2))


def interrupted():
    def model(level, n, rng):
        if level == 3:
            raise KeyError
        return WIRE(level, n, rng)

    try:
        uq.mlmc(model, 1e-4, WIRE.cost, rng=0)
    except KeyError as error:
        return error.partial


def profile(level, n, rng):
    return [np.outer(values, [1, 2]) for values in WIRE(level, n, rng)]


def interrupted_sampling():
    def sample(n, rng):
        if next(calls) == 5:
            raise KeyError
        return sampler(n, rng)

    calls = count()
    try:
        uq.monte_carlo(sample, 5000, rng=0)
    except KeyError as error:
        return error.partial


def regression(**options):
    basis = uq.PolynomialBasis([stats.norm(), stats.lognorm(0.2)], 3, isoprobabilistic=True)
    points = basis.sample_inputs(80, rng=0)
    return uq.regress(points, np.sin(points / 3), basis, **options)


def posterior():
    prior = uq.gaussian_field(KERNEL, GRID, mean=first_axis)
    return uq.condition(prior, POINTS, VALUES, 0.1)


def random_load():
    return uq.models.random_load_poisson(skfem.MeshTri().refined(2), KERNEL, mean=1.0)


def kernel_values(kernel, dim=2):
    return [kernel(POINTS[:, :dim], POINTS[:3, :dim])]


def field_values(field):
    noise = np.cos(np.arange(2 * field.noise_size)).reshape(2, -1)
    between = field.points[:2].mean(axis=0, keepdims=True)
    given = uq.condition(field, between, [1.0], 10.0)  # needs the mean and kernel off the points
    return [field.transform(noise), field.covariance(), field.error, given.mean]


def kl_values(kl):
    modes = kl.eigenfunctions(POINTS[:, : kl.points.shape[1]])
    return [*field_values(kl), kl.eigenvalues, modes, kl.variance]


def chaos_values(u):
    x = np.full((2, len(u.basis.distributions)), 0.7)
    return [u(x), u.mean, u.variance, u.sobol_total, u.tail]


def public_data(item):
    stored = {name: value for name, value in vars(item).items() if not name.startswith("_")}
    return [value for _, value in sorted(stored.items()) if np.asarray(value).dtype.kind in "bif"]


def model_values(model):
    return [model.cost(1), np.shape(model(1, 2, 0))]


def kl(kernel, where, **options):
    return partial(uq.karhunen_loeve, kernel, where, 4, mean=1.0, **options), kl_values


in_time = partial(kernel_values, dim=1)
SPECIMENS = {
    "Exponential": (partial(uq.Exponential, [0.2, 0.3], 4), kernel_values),
    "SeparableExponential": (partial(uq.SeparableExponential, 0.2), kernel_values),
    "SquaredExponential": (partial(uq.SquaredExponential, 0.2), kernel_values),
    "Matern": (lambda: KERNEL, kernel_values),
    "BrownianMotion": (uq.BrownianMotion, in_time),
    "BrownianBridge": (uq.BrownianBridge, in_time),
    "OrnsteinUhlenbeck": (partial(uq.OrnsteinUhlenbeck, 2), in_time),
    "FractionalBrownianMotion": (partial(uq.FractionalBrownianMotion, 0.7), in_time),
    "posterior kernel": (lambda: posterior().kernel, kernel_values),
    "kernel of modes": (lambda: random_load().kernel, kernel_values),
    "Grid": (partial(uq.Grid, (3, 4), (2, 5)), lambda grid: [grid.points, grid.spacing]),
    "Cholesky": (partial(uq.Cholesky, own_kernel, POINTS), field_values),
    "Eigen": (partial(uq.Eigen, KERNEL, POINTS), field_values),
    "PivotedCholesky": (partial(uq.PivotedCholesky, KERNEL, GRID), field_values),
    "CirculantEmbedding": (partial(uq.gaussian_field, KERNEL, GRID), field_values),
    "Hierarchical": (partial(uq.Hierarchical, KERNEL, uq.Grid((15, 15))), field_values),
    "WhittleMatern": (partial(uq.WhittleMatern, KERNEL, LINE), field_values),
    "MarkovProcess": (partial(uq.MarkovProcess, uq.BrownianMotion(), LINE), field_values),
    "condition": (posterior, field_values),
    "KL, analytic": kl(uq.Exponential(1), LINE),
    "KL, separable": kl(uq.SeparableExponential(1), GRID),
    "KL, Nystrom": kl(KERNEL, GRID),
    "KL, finite elements": kl(KERNEL, GRID, method="galerkin"),
    "KL, polynomials": kl(KERNEL, LINE, method="galerkin", degree=6),
    "KL, random load": (random_load, kl_values),
    "project": (lambda: uq.project(np.exp, uq.PolynomialBasis(LAWS, 3)), chaos_values),
    "Galerkin, PDE": (partial(WIRE.galerkin, 2, 8), chaos_values),
    "Galerkin, ODE": (partial(uq.models.Decay().galerkin, 3, [1, 2]), chaos_values),
    "monte_carlo": (partial(uq.monte_carlo, sampler, 500, rng=0), public_data),
    "mlmc": (partial(uq.mlmc, WIRE, 1e-4, rng=0), public_data),
    "mlmc, interrupted": (interrupted, public_data),
    "mlqmc": (partial(uq.mlqmc, WIRE, 1e-4, rng=0), public_data),
    "mlmc_diagnostics": (partial(uq.mlmc_diagnostics, WIRE, 4, 100, rng=0), public_data),
    "pcn": (partial(uq.pcn, PRIOR, likelihood, 400, rng=0), public_data),
    "fit_kernel": (partial(uq.fit_kernel, KERNEL, POINTS, VALUES, 0.01), public_data),
    "check_kernel": (partial(uq.check_kernel, KERNEL, POINTS), public_data),
    "darcy_flow": (partial(uq.models.darcy_flow, [[1, 3]]), public_data),
    "Darcy": (partial(uq.models.Darcy, uq.Exponential(0.2), cells=2), model_values),
    "CreditSPDE": (uq.models.CreditSPDE, model_values),
}

# The first release could not make these.
LATER = {
    "Spherical": (lambda: uq.Spherical(0.5), kernel_values),
    "sum of kernels": (lambda: 2 * KERNEL + uq.Exponential(0.2), kernel_values),
    "product of kernels": (lambda: KERNEL * uq.Exponential(0.2), kernel_values),
    "rotated kernel": (partial(uq.Exponential, [0.2, 0.4], angle=0.5), kernel_values),
    "kriging": (
        partial(uq.condition, KERNEL, POINTS, VALUES, 0.1, "linear", where=GRID),
        field_values,
    ),
    "variogram": (lambda: uq.variogram(POINTS, VALUES, [0, 0.5, 1]), public_data),
    "KL, through a grid": (
        partial(uq.karhunen_loeve, KERNEL, skfem.MeshTri().refined(6), 4),
        lambda kl: [kl.eigenvalues, kl.eigenfunctions(POINTS), kl.variance, kl.error],
    ),
    "regress": (regression, chaos_values),
    "regress, sparse": (partial(regression, sparse=True), chaos_values),
    "monte_carlo, interrupted": (interrupted_sampling, public_data),
    "mlmc, arrays": (partial(uq.mlmc, profile, 1e-3, rng=0), public_data),
    "mlqmc, arrays": (partial(uq.mlqmc, profile, 1e-3, rng=0), public_data),
    "mlmc_diagnostics, arrays": (partial(uq.mlmc_diagnostics, profile, 4, 99, 0), public_data),
    "SDE": (lambda: uq.models.SDE(np.sin, np.cos, [1, 2]), model_values),
    "StochasticHeat": (lambda: uq.models.StochasticHeat(), model_values),
}
if hasattr(uq, "regress"):
    SPECIMENS |= LATER


def record():
    """For each specimen: its pickles from before and after use, and what was seen of it."""
    found = {}
    for name, (make, examine) in SPECIMENS.items():
        fresh = pickle.dumps(item := make())
        seen = examine(item)
        found[name] = [fresh, pickle.dumps(item)], seen
    return found
