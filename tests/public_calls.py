"""A sound call of every public name and method. The defaults are what the tests spoil.

A default's type says what it is: an int is a count, a float a parameter, and an array is data. All
hold whole numbers, so that each can be passed as integers too. A call returns numbers to compare.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import uqlib as uq
from uqlib import display, models

PLANE = np.array([[0.0, 0], [1, 0], [0, 2], [2, 3], [3, 1]])
LINE, VALUES, ENDS = np.array([1.0, 2, 3, 5, 8]), np.array([1.0, 3, 4, 2, 1]), np.array([0.0, 1])
LONG_LINE = np.arange(20.0)  # A fit needs this many points to tell a correlation from noise.
SIGNS = np.array([[1.0, -1], [0, 1], [1, 1]])
MEDIA, KERNEL = np.array([[1.0, 2, 3], [2, 2, 1]]), uq.Exponential(2)
GRID, LAW = uq.Grid((4, 5)), stats.uniform(1, 1)
BASIS = uq.PolynomialBasis([LAW] * 2, 2)
EXPANSION = uq.ChaosExpansion(BASIS, np.arange(6))
PRIOR, TWO = uq.Cholesky(KERNEL, PLANE), uq.Cholesky(KERNEL, [0, 1])
WIRE, PREY, CREDIT = models.Wire(2), models.PredatorPrey(), models.CreditSPDE(step=1)
WAVES = np.eye(2, 9)
WALK = np.array([[1.0, 0, -1, 0, 1], [0, -1, -1, 0, 0]])


def first_axis(x):
    return 1 + x[:, 0]


def user_kernel(x, y):
    return np.exp(-np.abs(x[:, None] - y).sum(axis=2))


def broad_kernel(x, y):
    return user_kernel(x / 9, y / 9)


def sampler(n, rng):
    return rng.random(n)


def ladder(level, n, rng):
    x = rng.random(n)
    return x * (1 + 4.0**-level), x * (1 + 4.0 ** (1 - level))


def coefficient(x):
    return np.tile([3, 1, 1], (len(x), 1))


def decay(t, u, xi):
    return -xi[:, 0] * u


def np_sine(x):
    return np.sin(x)


def final(paths):
    return paths[:, -1]


def likelihood(z):
    return -(z[:, 0] ** 2) / 100


def picture(value):
    return plt.figure(figsize=(1, 1))


def drawn(field):
    return field.sample(2, rng=0)


def axes():
    return plt.figure().add_subplot()


def plotted(plot, *arguments):
    plot(ax := axes(), *arguments)
    return ax.dataLim.get_points()


def on_points(generator):
    return lambda kernel=user_kernel, where=PLANE, mean=VALUES: drawn(
        generator(kernel, where, mean=mean)
    )


def stationary(family):
    return lambda length=2.0, variance=3.0, x=PLANE, y=SIGNS: family(length, variance)(x, y)


def adaptive(method):
    return lambda model=ladder, rmse=1.0, refinement=2.0, alpha=2.0, max_level=6, batch=64: (
        method(
            model, rmse, rng=0, refinement=refinement, alpha=alpha, max_level=max_level, batch=batch
        ).estimate
    )


FIELDS = {
    "Exponential": stationary(uq.Exponential),
    "SeparableExponential": stationary(uq.SeparableExponential),
    "SquaredExponential": stationary(uq.SquaredExponential),
    "Spherical": stationary(uq.Spherical),
    "Matern": lambda nu=2.0, length=2.0, x=PLANE: uq.Matern(nu, length)(x, x),
    "BrownianMotion": lambda x=LINE: uq.BrownianMotion()(x, LINE),
    "BrownianBridge": lambda x=ENDS: uq.BrownianBridge()(x, [0.5]),
    "FractionalBrownianMotion": lambda hurst=0.7: uq.FractionalBrownianMotion(hurst)(LINE, LINE),
    "OrnsteinUhlenbeck": lambda rate=1.0, volatility=2.0: uq.OrnsteinUhlenbeck(rate, volatility)(
        LINE, LINE
    ),
    "Grid": lambda shape=3, bounds=ENDS: uq.Grid(shape, bounds).points,
    "GaussianField.sample": lambda n=3: PRIOR.sample(n, 0),
    "GaussianField.transform": lambda xi=SIGNS: TWO.transform(xi),
    "Cholesky": on_points(uq.Cholesky),
    "Eigen": on_points(uq.Eigen),
    "Eigen.rank": lambda rank=2: drawn(uq.Eigen(KERNEL, PLANE, rank)),
    "PivotedCholesky": on_points(uq.PivotedCholesky),
    "PivotedCholesky.tol": lambda tol=1.0: drawn(uq.PivotedCholesky(KERNEL, PLANE, tol)),
    "Hierarchical": on_points(uq.Hierarchical),
    "Hierarchical.tol": lambda tol=0.1: drawn(uq.Hierarchical(KERNEL, PLANE, tol)),
    "gaussian_field": on_points(uq.gaussian_field),
    "MarkovProcess": lambda where=LINE, mean=first_axis: drawn(
        uq.MarkovProcess(KERNEL, where, mean=mean)
    ),
    "CirculantEmbedding": lambda kernel=user_kernel, side=4, limit=999, mean=1.0: drawn(
        uq.CirculantEmbedding(kernel, uq.Grid(side), limit=limit, mean=mean)
    ),
    "WhittleMatern": lambda side=9, padding=1.0: drawn(
        uq.WhittleMatern(KERNEL, uq.Grid(side), padding=padding)
    ),
    "white_noise": lambda side=4: uq.white_noise(uq.Grid(side)).toarray(),
    "coupled_white_noise": lambda first=LINE, side=3: uq.coupled_white_noise(first, uq.Grid(side))[
        0
    ].toarray(),
    "karhunen_loeve": lambda kernel=broad_kernel, where=PLANE, modes=2, weights=VALUES: (
        uq.karhunen_loeve(kernel, where, modes, weights=weights).eigenvalues
    ),
    "karhunen_loeve.tol": lambda where=PLANE, tol=0.1: drawn(
        uq.karhunen_loeve(uq.Exponential(9), where, tol=tol)
    ),
    "karhunen_loeve.degree": lambda degree=3: drawn(
        uq.karhunen_loeve(KERNEL, ENDS, 2, method="galerkin", degree=degree)
    ),
    "KarhunenLoeve": lambda points=PLANE: uq.karhunen_loeve(KERNEL, GRID, 2).eigenfunctions(points),
    "geometric_brownian_motion": lambda times=LINE, n=2, drift=1.0, volatility=1.0, start=2.0: (
        uq.geometric_brownian_motion(
            times, n, drift=drift, volatility=volatility, start=start, rng=0
        )
    ),
    "check_kernel": lambda kernel=user_kernel, where=PLANE: (
        uq.check_kernel(kernel, where).least_eigenvalue
    ),
    "empirical_covariance": lambda samples=PLANE: uq.empirical_covariance(samples),
    "condition": lambda points=SIGNS, values=VALUES[:3], noise_std=1.0: drawn(
        uq.condition(PRIOR, points, values, noise_std)
    ),
    "fit_kernel": lambda points=LONG_LINE, values=LONG_LINE**2, noise_std=1.0: (
        uq.fit_kernel(KERNEL, points, values, noise_std).log_likelihood
    ),
    "condition.trend": lambda points=SIGNS, trend=first_axis: (
        uq.condition(KERNEL, points, VALUES[:3], 1, trend, where=PLANE).mean
    ),
    "variogram": lambda points=PLANE, values=VALUES, tolerance=1.0: (
        uq.variogram(points, values, [0, 9], direction=0, tolerance=tolerance).values
    ),
    "loglog_slope": lambda x=LINE, y=VALUES: uq.loglog_slope(x, y),
}
SAMPLING = {
    "monte_carlo": lambda sample=sampler, n=9, batch=4: (
        uq.monte_carlo(sample, n, rng=0, batch=batch).estimate
    ),
    "monte_carlo.rmse": lambda rmse=1.0, max_cost=999.0: (
        uq.monte_carlo(sampler, rmse=rmse, rng=0, max_cost=max_cost).estimate
    ),
    "MonteCarloResult": lambda probability=0.9: uq.monte_carlo(
        sampler, 9, rng=0
    ).confidence_interval(probability),
    "mlmc": adaptive(uq.mlmc),
    "mlqmc": adaptive(uq.mlqmc),
    "mlmc.pilot": lambda pilot=20: uq.mlmc(ladder, 1, rng=0, pilot=pilot).estimate,
    "mlmc_from_samples": lambda fine=VALUES, coarse=LINE, costs=LINE, rmse=1.0, refinement=2.0: (
        uq.mlmc_from_samples([(LINE, None), (fine, coarse)], costs, rmse, None, refinement).estimate
    ),
    "MultilevelResult": lambda probability=0.9: uq.mlmc(ladder, 1, rng=0).confidence_interval(
        probability
    ),
    "mlmc_diagnostics": lambda model=ladder, levels=5, n=20: (
        uq.mlmc_diagnostics(model, levels, n, 0).means
    ),
    "pcn": lambda log_likelihood=likelihood, n=60, chains=4, warmup=2, step=1.0, thin=2: (
        uq.pcn(TWO, log_likelihood, n, 0, chains=chains, warmup=warmup, step=step, thin=thin).mean
    ),
}
CHAOS = {
    "gauss_rule": lambda n=3: uq.gauss_rule(LAW, n),
    "jacobi_matrix": lambda n=3: uq.jacobi_matrix(LAW, n),
    "tensor_rule": lambda n=3: uq.tensor_rule([LAW] * 2, n)[1],
    "smolyak_rule": lambda n=3: uq.smolyak_rule([LAW] * 2, n)[1],
    "PolynomialBasis": lambda degree=2, points=PLANE: uq.PolynomialBasis([LAW] * 2, degree)(points),
    "PolynomialBasis.indices": lambda indices=PLANE: uq.PolynomialBasis([LAW] * 2, indices=indices)(
        SIGNS
    ),
    "PolynomialBasis.methods": lambda r=1, n=2: (
        BASIS.multiplication_matrix(r) @ BASIS(BASIS.sample_inputs(n, 0)).T
    ),
    "ChaosExpansion": lambda coefficients=np.r_[VALUES, 1], points=PLANE: uq.ChaosExpansion(
        BASIS, coefficients
    )(points),
    "ChaosExpansion.methods": lambda n=2, inputs=1: (
        EXPANSION.sample(n, 0) * EXPANSION.sobol_index(inputs)
    ),
    "PolynomialBasis.q": lambda q=0.5, weights=ENDS + 1: (
        uq.PolynomialBasis([LAW] * 2, 4, q=q, weights=weights).indices
    ),
    "regress": lambda points=LINE, values=LINE: (
        uq.regress(points, values, uq.PolynomialBasis(stats.uniform(0, 9), 1)).coefficients
    ),
    "project": lambda f=first_axis: uq.project(f, BASIS).coefficients,
    "galerkin_linear_ode": lambda matrix=-ENDS, initial=ENDS, times=ENDS, tol=0.01: (
        uq.galerkin_linear_ode(matrix, initial, BASIS, times, tol=tol).mean
    ),
    "galerkin_ode": lambda rhs=decay, initial=first_axis, times=ENDS, nonlinearity=2: (
        uq.galerkin_ode(rhs, initial, BASIS, times, nonlinearity=nonlinearity).mean
    ),
    "galerkin_system": lambda matrix=ENDS + 1, load=ENDS, tol=0.01: (
        uq.galerkin_system(matrix, load, BASIS, tol=tol).mean
    ),
}
MODELS = {
    "Wire": lambda terms=2, level=1, n=2: models.Wire(terms)(level, n, 0),
    "Wire.solve": lambda xi=SIGNS, cells=4: WIRE.solve(xi, cells),
    "Wire.conductivity": lambda xi=SIGNS, x=ENDS: WIRE.conductivity(xi, x),
    "Wire.galerkin": lambda degree=1, cells=4: WIRE.galerkin(degree, cells).mean,
    "PredatorPrey": lambda tau=0.1, final_time=1.0, steps=8, refinement=2, level=1, n=2: (
        models.PredatorPrey(tau, final_time, steps=steps, refinement=refinement)(level, n, 0)
    ),
    "PredatorPrey.solve": lambda initial=PLANE, steps=99: PREY.solve(initial, steps),
    "PredatorPrey.quantity": lambda initial=PLANE, steps=99: PREY.quantity(initial, steps),
    "PredatorPrey.galerkin": lambda degree=1: PREY.galerkin(degree).mean,
    "SDE": lambda drift=np_sine, x0=ENDS, final_time=1.0, quantity=final, steps=2, level=1, n=2: (
        models.SDE(drift, np.cos, x0, final_time, quantity, steps=steps)(level, n, 0)
    ),
    "SDE.correlation": lambda correlation=np.eye(2): models.SDE(  # noqa: B008
        np.sin, np.cos, ENDS, correlation=correlation
    )(1, 2, 0),
    "SDE.solve": lambda dW=WALK: models.SDE(np.sin, np.cos, 1).solve(dW),
    "StochasticHeat": lambda decay=2.0, final_time=1.0, reaction=np_sine, steps=2, level=1, n=2: (
        models.StochasticHeat(decay, final_time, reaction, steps=steps)(level, n, 0)
    ),
    "Decay": lambda rate=1.0, spread=1.0, initial=2.0, times=ENDS: models.Decay(
        rate, spread, initial
    ).variance(times),
    "Decay.galerkin": lambda degree=1, times=ENDS: models.Decay().galerkin(degree, times).mean,
    "Darcy": lambda kernel=user_kernel, dim=1, cells=2, level=1, n=2: models.Darcy(
        kernel, dim, cells=cells
    )(level, n, 0),
    "Darcy.modes": lambda modes=2: models.Darcy(KERNEL, 1, field="kl", modes=modes)(0, 2, 0),
    "darcy_flux": lambda permeability=MEDIA: models.darcy_flux(permeability),
    "darcy_flow": lambda permeability=MEDIA: models.darcy_flow(permeability).pressure,
    "RandomInlet": lambda level=1, n=2: models.RandomInlet()(level, n, 0),
    "RandomInlet.solve": lambda xi=WAVES, cells=2: models.RandomInlet().solve(xi, cells),
    "CreditSPDE": lambda mu=0.1, rho=0.2, x0=5.0, final_time=1.0, tranche=ENDS, step=1.0: (
        models.CreditSPDE(mu, rho, x0, final_time, tranche, step=step)(1, 2, 0)
    ),
    "CreditSPDE.call": lambda level=1, n=2: CREDIT(level, n, 0),
    "CreditSPDE.solve": lambda dW=WALK, level=0: CREDIT.solve(dW, level),
    "CreditSPDE.amplification": lambda theta=LINE, level=1: CREDIT.amplification(theta, level),
    "CreditSPDE.second_moment_matrix": lambda level=1: CREDIT.second_moment_matrix(level),
    "galerkin_diffusion": lambda mesh=LINE, coefficient=coefficient, load=first_axis: (
        models.galerkin_diffusion(mesh, coefficient, BASIS, load).mean
    ),
    "random_load_poisson": lambda mesh=LINE, mean=first_axis, tol=0.01: (
        models.random_load_poisson(mesh, uq.Exponential(8), mean, tol).variance
    ),
}
DISPLAY = {
    "plot_field": lambda where=PLANE, values=VALUES, limits=ENDS: plotted(
        display.plot_field, where, values, limits
    ),
    "plot_rate": lambda x=LINE, y=VALUES, slope=1.0: plotted(display.plot_rate, x, y, slope, "y"),
    "plot_variogram": lambda kernel=user_kernel: plotted(
        display.plot_variogram, uq.variogram(PLANE, VALUES, [0, 9]), kernel
    ),
    "plot_diagnostics": lambda levels=3: len(
        display.plot_diagnostics(uq.mlmc_diagnostics(ladder, levels, 20, 0)).axes
    ),
    "table": lambda columns=LINE: len(repr(display.table({"a": columns}))),
    "source": lambda function=sampler: len(repr(display.source(function))),
    "explore": lambda draw=picture, value=ENDS: len(repr(display.explore(draw, value=value))),
}
CALLS = FIELDS | SAMPLING | CHAOS | MODELS | DISPLAY
# These are only ever returned, or take no argument.
NO_INPUT = {
    "AccuracyWarning",
    "Chains",
    "DarcyFlow",
    "Diagnostics",
    "KernelCheck",
    "KernelFit",
    "models",
    "use_style",
}
