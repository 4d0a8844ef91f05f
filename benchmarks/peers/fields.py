"""Exact fields on a grid, and fractional Brownian motion. Each is checked by its variogram."""

from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.peers.race import Race, Run, unbiased

SIDE, LENGTH, FIELDS = 512, 0.1, 40
STEPS, HURST, PATHS = 2**20, 0.7, 20
WAVES = 1000  # the number that GSTools sums


def uqlib_field() -> Run:
    import uqlib as uq

    field = uq.CirculantEmbedding(uq.Exponential(LENGTH), uq.Grid((SIDE, SIDE)))
    return lambda seed: field.sample(FIELDS, seed)


def gaussianfft_field() -> Run:
    import gaussianfft

    # Its range is where the correlation is exp(-3). Its default padding is too short to be exact.
    variogram, axis = gaussianfft.variogram("exponential", 3 * LENGTH), (SIDE, 1 / (SIDE - 1))
    gaussianfft.seed(0)
    return lambda _: [
        gaussianfft.advanced.simulate(variogram, *axis, *axis, padx=SIDE, pady=SIDE)
        for _ in range(FIELDS)
    ]


def openturns_field() -> Run:
    import openturns as ot
    from openturns.experimental import CirculantEmbeddingGaussianProcess

    kernel = ot.ExponentialModel([LENGTH] * 2, [1.0])
    process = CirculantEmbeddingGaussianProcess(kernel, ot.Interval(2), [SIDE - 1] * 2)
    process.getRealization()  # it finds its eigenvalues on first use

    def run(_: int) -> list[Any]:
        sample = process.getSample(FIELDS)
        return [sample[k] for k in range(FIELDS)]

    return run


def gstools_field() -> Run:
    import gstools

    field = gstools.SRF(gstools.Exponential(dim=2, len_scale=LENGTH), mode_no=WAVES)
    return lambda seed: [field.structured([np.linspace(0, 1, SIDE)] * 2, seed=seed)]


def _correlation(i: Any, j: Any) -> Any:
    return np.exp(-np.hypot(i, j) / (SIDE - 1) / LENGTH)


def _lags(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The lags between this many places in a row, and the share of all pairs that each has."""
    lags = np.arange(1 - count, count)
    return lags, (count - np.abs(lags)) / count**2


@cache
def _field_spread(i: int, j: int, waves: float) -> float:
    """The standard deviation of one field's mean square difference, by Isserlis's theorem."""
    (a, down), (b, across) = _lags(SIDE - i), _lags(SIDE - j)
    a = a[:, None]
    covariances = 2 * _correlation(a, b) - _correlation(a + i, b + j) - _correlation(a - i, b - j)
    # A sum of random waves also varies with its wave vectors k and its amplitudes. Each wave adds
    # 2 - 2 cos(k . lag) times an exponential number, and this is the variance of that.
    near, far = _correlation(i, j), _correlation(2 * i, 2 * j)
    of_a_wave = 2 * (6 - 8 * near + 2 * far) - (2 - 2 * near) ** 2
    return np.sqrt(2 * down @ covariances**2 @ across + of_a_wave / waves)


def field_errors(fields: Any, waves: float = np.inf) -> np.ndarray:
    """Errors of the mean square differences across, along and diagonally, over their spreads."""
    z, columns = np.reshape(fields, (-1, SIDE, SIDE)), []
    for i, j in [(1, 0), (0, 1), (7, 7), (50, 0), (0, 50), (SIDE - 1, 0)]:
        squares = (z[:, i:, j:] - z[:, : SIDE - i, : SIDE - j]) ** 2
        exact = 2 - 2 * _correlation(i, j)
        columns.append((squares.mean(axis=(1, 2)) - exact) / _field_spread(i, j, waves))
    return np.transpose(columns)


def uqlib_motion() -> Run:
    import uqlib as uq

    motion = uq.CirculantEmbedding(uq.FractionalBrownianMotion(HURST), uq.Grid(STEPS + 1))
    return lambda seed: motion.sample(PATHS, seed)


def stochastic_motion() -> Run:
    from stochastic.processes.continuous import FractionalBrownianMotion

    motion = FractionalBrownianMotion(HURST, t=1, rng=np.random.default_rng(0))
    motion.sample(STEPS)  # it finds its eigenvalues on first use
    return lambda _: [motion.sample(STEPS) for _ in range(PATHS)]


@cache
def _motion_spread(count: int) -> float:
    """The relative standard deviation of the mean square of increments, by Isserlis's theorem."""
    lags, shares = _lags(count)
    before, at, after = (np.abs(lags + k) ** (2 * HURST) for k in (-1, 0, 1))
    return np.sqrt(2 * shares @ ((before - 2 * at + after) / 2) ** 2)


def motion_errors(paths: Any) -> np.ndarray:
    """Errors of the mean square increments over several lags, over their spreads."""
    paths = np.asarray(paths)
    return np.transpose(
        [
            (np.mean(np.diff(paths[:, ::lag]) ** 2, axis=1) / (lag / STEPS) ** (2 * HURST) - 1)
            / _motion_spread(STEPS // lag)
            for lag in (1, 2**5, 2**10, 2**15)
        ]
    )


FIELD = Race(
    "Exponential field, 512 x 512",
    uqlib_field,
    {"gaussianfft": gaussianfft_field, "OpenTURNS": openturns_field},
    5,
    field_errors,
    unbiased,
    listed={"GSTools (approximate)": gstools_field},
    own_errors={"GSTools (approximate)": partial(field_errors, waves=WAVES)},
)
MOTION = Race(
    "fBm, 2^20 steps", uqlib_motion, {"stochastic": stochastic_motion}, 2, motion_errors, unbiased
)
