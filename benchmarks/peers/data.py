"""Maps from stations, and Sobol indices from a table of runs."""

from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.peers.race import Race, Run, Verdict, unbiased, within

CORNER, WIDTH, LENGTH = np.array([178_000.0, 330_000.0]), 3000, 400
RUNS, TABLES = 150, 7


def _survey(count: int, side: int) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Stations in map coordinates, their values, and the axes of the map."""
    rng = np.random.default_rng(0)
    axes = [np.linspace(low, low + WIDTH, side) for low in CORNER]
    return CORNER + WIDTH * rng.random((count, 2)), 5 + rng.standard_normal(count), axes


def _kriged(count: int, side: int) -> Any:
    import uqlib as uq

    (stations, values, _), box = _survey(count, side), np.c_[CORNER, CORNER + WIDTH]
    prior = uq.gaussian_field(uq.Exponential(LENGTH), uq.Grid((side, side), box))
    return uq.condition(prior, stations, values, trend="constant")


def uqlib_map() -> Run:
    return lambda _: [np.array([(field := _kriged(155, 200)).mean, field.variance])]


def gstools_map() -> Run:
    import gstools as gs

    stations, values, axes = _survey(155, 200)
    model = gs.Exponential(dim=2, len_scale=LENGTH)
    return lambda _: [np.array(gs.krige.Ordinary(model, stations.T, values).structured(axes))]


@cache
def _by_lagrange(count: int, side: int, step: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ordinary kriging's mean and covariance at some points, and the prior covariance there."""
    stations, values, axes = _survey(count, side)
    x = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)[::step, ::step].reshape(-1, 2)
    pairs = (stations, stations), (stations, x), (x, x)
    C, c, prior = (np.exp(-np.linalg.norm(p[:, None] - q, axis=2) / LENGTH) for p, q in pairs)
    system = np.block([[C, np.ones((count, 1))], [np.ones(count), 0]])
    right = np.vstack([c, np.ones(len(x))])
    weights = np.linalg.solve(system, right)
    return values @ weights[:-1], prior - weights.T @ right, prior


def map_errors(maps: Any) -> np.ndarray:
    mean, covariance, _ = _by_lagrange(155, 200, 9)
    return maps[0][:, ::9, ::9].reshape(2, -1) - [mean, covariance.diagonal()]


def uqlib_realisation() -> Run:
    return lambda seed: _kriged(20, 512).sample(1, seed)


def gstools_realisation() -> Run:
    import gstools as gs

    stations, values, axes = _survey(20, 512)

    def run(seed: int) -> Any:
        kriging = gs.krige.Ordinary(gs.Exponential(dim=2, len_scale=LENGTH), stations.T, values)
        return [gs.CondSRF(kriging).structured(axes, seed=seed)]

    return run


def realisation_errors(fields: Any, scaled_prior: bool = False) -> np.ndarray:
    """Errors of the mean and the mean square of the standardised residuals, over their spreads.

    GSTools scales a prior field to the kriging variance, so it keeps the prior's correlations.
    """
    mean, covariance, prior = _by_lagrange(20, 512, 16)
    deviations = np.sqrt(covariance.diagonal())
    z = (fields[0][::16, ::16].ravel() - mean) / deviations
    R = prior if scaled_prior else covariance / np.outer(deviations, deviations)
    # The variance of the mean square follows from Isserlis's theorem.
    return np.array([[z.mean(), np.mean(z**2) - 1]]) / np.sqrt([R.mean(), 2 * np.mean(R**2)])


def _tables(name: str) -> list[tuple[np.ndarray, np.ndarray]]:
    from tests.chaos.sensitivity_cases import CASES, basis_of

    points = [basis_of(name).sample_inputs(RUNS, seed) for seed in range(TABLES)]
    return [(x, CASES[name][0](x)) for x in points]


def uqlib_indices(name: str) -> Run:
    import uqlib as uq
    from tests.chaos.sensitivity_cases import basis_of

    tables = _tables(name)
    return lambda _: [uq.regress(*table, basis_of(name), True).sobol_total for table in tables]


def openturns_fit(name: str) -> Run:
    from tests.chaos.sensitivity_cases import CASES, openturns_indices, openturns_law

    tables, (_, laws, degree, _) = _tables(name), CASES[name]
    law = openturns_law(laws)
    return lambda _: [openturns_indices(*table, law, degree) for table in tables]


def index_errors(name: str, indices: Any) -> np.ndarray:
    from tests.chaos.sensitivity_cases import CASES

    return np.abs(np.subtract(indices, CASES[name][3])).max(axis=1, keepdims=True)


def median_and_worst_within(usual: float, most: float, errors: np.ndarray) -> Verdict:
    median, worst = np.median(errors), errors.max()
    return bool(median <= usual and worst <= most), f"median error {median:.5f}, worst {worst:.5f}"


KRIGING = [
    Race(
        "A kriged 200 x 200 map from 155 stations",
        uqlib_map,
        {"GSTools": gstools_map},
        5,
        map_errors,
        partial(within, 1e-6),
    ),
    Race(
        "A first conditional realisation on 512 x 512, from 20 stations",
        uqlib_realisation,
        {"GSTools (approximate)": gstools_realisation},
        1,
        realisation_errors,
        unbiased,
        own_errors={"GSTools (approximate)": partial(realisation_errors, scaled_prior=True)},
    ),
]
REGRESSION = [
    Race(
        f"Sparse chaos from 150 runs: {name}",
        partial(uqlib_indices, name),
        {"OpenTURNS": partial(openturns_fit, name)},
        3,
        partial(index_errors, name),
        partial(median_and_worst_within, 1.5 * usual, 1.5 * most),
    )
    # These are OpenTURNS's median and worst errors on the tables, rounded up.
    for name, usual, most in [
        ("Ishigami", 2e-4, 4e-4),
        ("borehole", 4e-4, 1e-3),
        ("g-function", 0.02, 0.05),
    ]
]
