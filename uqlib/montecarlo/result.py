"""What a multilevel estimator returns."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import ndtri

from uqlib._inputs import Array, Indices, Seed, as_number
from uqlib._tables import Tabulated, value_or_shape
from uqlib.montecarlo.checkpoint import Checkpoint
from uqlib.montecarlo.levels import Level
from uqlib.montecarlo.sampler import Order, Sampler, State
from uqlib.montecarlo.streams import Entropy, entropy_of


@dataclass(frozen=True, repr=False, eq=False)
class MultilevelResult(Tabulated):
    """What :func:`mlmc` and :func:`mlqmc` return. It prints as a table of the levels.

    Attributes
    ----------
    estimate : float or ndarray
        The sum of the levels' mean corrections, in the shape of one value.
    standard_error, bias : float or ndarray
        For each component, estimates of the sampling error and of the size of the bias. The bias is
        infinite if the corrections show no decay. It is extrapolated for the component where it is
        largest, and scaled for the others by the size of their last corrections.
    rmse : float
        The two together, for the component where that is largest.
    converged : bool
        Whether ``rmse`` met the request.
    samples, costs : (levels,) ndarray
        For each level, the number of samples and the cost of one.
    means, variances : (levels, ...) ndarray
        Those of a correction. The table shows each level's largest.
    cost : float
        The total, ``samples @ costs``.
    saving : float
        How many times more plain Monte Carlo would cost on the finest level, for the same standard
        error. It is charged for the fine solves alone.

    Examples
    --------
    >>> result = uq.mlmc(uq.models.Wire(), rmse=1e-5, rng=0)
    >>> bool(result.cost == result.samples @ result.costs), result.saving > 2
    (True, True)
    """

    estimate: Any
    standard_error: Any
    bias: Any
    rmse: float
    converged: bool
    samples: Indices
    means: Array
    variances: Array
    costs: Array
    cost: float
    saving: float
    _state: tuple[Entropy, tuple[Level, ...]]
    _orders: tuple[Order, ...] = ()

    def confidence_interval(self, probability: float = 0.95) -> tuple[Any, Any]:
        """The normal interval for the sampling error, widened at each end by the bias."""
        quantile = float(ndtri((1 + as_number(probability, "probability", 0, 1)) / 2))
        width = quantile * self.standard_error + self.bias
        return self.estimate - width, self.estimate + width

    def _summary(self) -> dict[str, object]:
        return {
            "estimate": value_or_shape(self.estimate),
            "rmse": f"{self.rmse:.2g}",
            "converged": self.converged,
            "cost": f"{self.cost:.3g}",
            "saving": f"{self.saving:,.{int(self.saving < 10)}f}x",
        }

    def _columns(self) -> dict[str, list[object]]:
        return {
            "level": list(range(len(self.samples))),
            "samples": [f"{count:,}" for count in self.samples],
            "mean": [f"{mean:.3e}" for mean in largest(self.means)],
            "variance": [f"{variance:.2e}" for variance in largest(self.variances)],
            "cost each": list(self.costs),
            "share of cost": [f"{part / self.cost:.0%}" for part in self.samples * self.costs],
        }


def summarise(sampler: Sampler, variance: Any, bias: Any, converged: bool) -> MultilevelResult:
    """The result for a sampler's levels, given the variance and the bias of each component."""
    levels, samples, state = sampler.levels, sampler.counts().astype(int), sampler.state
    costs, means = sampler.costs(len(levels)), np.array([level.mean for level in levels])
    cost, saving, shape = float(samples @ costs), math.nan, means.shape[1:]
    if 0 < np.max(variance) < math.inf:
        # Each sample is a fine solve and a coarse one, which is the fine solve of the level below.
        fine_cost = max(costs[::-1] @ (-1.0) ** np.arange(len(costs)), costs[-1] / 2)
        well_sampled = levels[max(np.flatnonzero(samples >= 100), default=-1)].fine
        saving = float(np.max(well_sampled.variance) / np.max(variance) * fine_cost / cost)

    def shaped(values: Any) -> Any:
        return (
            np.broadcast_to(values, math.prod(shape)).reshape(shape).copy()
            if shape
            else float(np.ravel(values)[0])
        )

    return MultilevelResult(
        estimate=shaped(means[::-1].sum(axis=0).ravel() if levels else math.nan),
        standard_error=shaped(np.sqrt(variance)),
        bias=shaped(bias),
        rmse=float(np.max(np.hypot(np.sqrt(variance), bias))),
        converged=converged,
        samples=samples,
        means=means,
        variances=np.array([level.variance for level in levels]),
        costs=costs,
        cost=cost,
        saving=saving,
        _state=(state.entropy, tuple(state.levels)),
        _orders=tuple(state.orders),
    )


def largest(values: Array, by: Array | None = None) -> Array:
    """From each row, the entry of greatest magnitude, or the one where `by` has its greatest."""
    flat = len(values), math.prod(values.shape[1:])
    places = np.abs(values if by is None else by).reshape(flat).argmax(axis=1)
    return values.reshape(flat)[np.arange(len(values)), places]


def starting_state(
    method: str, rng: Seed, resume: MultilevelResult | None, checkpoint: Checkpoint | None
) -> State:
    """What the checkpoint holds, or else the samples of an earlier run, or else nothing."""
    state = State(entropy_of(rng))
    if resume is not None:
        if not isinstance(resume, MultilevelResult) or any(
            ((level.waiting or level).replicates is None) == (method == "mlqmc")
            for level in resume._state[1]
        ):
            raise TypeError(f"resume must be a result of {method}, as this is.")
        entropy, levels = resume._state
        state = State(
            entropy, list(levels), list(resume._orders), resumed=int(resume.samples[:1].sum())
        )
    saved = checkpoint.load() if checkpoint else None
    # A generator, or None, is not expected to give the same seed twice.
    fixed = resume is not None or isinstance(rng, Integral | np.random.SeedSequence)
    if checkpoint and saved and fixed and saved.entropy != state.entropy:
        raise ValueError(
            f"{checkpoint.name} is from a run with another seed. Give each run a file of its own, "
            "or leave out rng and resume to go on with the one in this file."
        )
    return saved or state
