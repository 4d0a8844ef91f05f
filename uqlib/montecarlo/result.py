"""What a multilevel estimator returns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from uqlib._inputs import Array, Indices, as_number
from uqlib._tables import Tabulated, value_or_shape
from uqlib._warnings import warn
from uqlib.montecarlo import rare
from uqlib.montecarlo.error_estimate import estimate_errors
from uqlib.montecarlo.planning import Goal, Plan, next_round
from uqlib.montecarlo.running import released
from uqlib.montecarlo.running.state import RunState
from uqlib.montecarlo.statistics import Statistics

_SEARCH_ON = "Pass the result as resume= to search further, or use importance sampling"


@dataclass(frozen=True, repr=False, eq=False)
class MultilevelResult(Tabulated):
    """What :func:`mlmc` and its relatives return. It prints as a table of the levels.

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
    more_samples : ndarray
        How many more samples the next round would take on each level. It is longer than ``samples``
        if more levels are needed, and all zero once the run has converged or more cannot help.
        It is None in a result that was stored without it.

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
    _state: RunState
    more_samples: Indices | None = None

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(released.upgraded(stored))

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


def conclude(
    method: str, statistics: Statistics, plan: Plan, rmse: float, advice: str = _SEARCH_ON
) -> bool:
    """Whether a finished run can claim to have met rmse. If it cannot, this warns and says why."""
    if plan.stop_reason:
        warn(f"{method} stopped early: {plan.stop_reason}.")
        return False
    doubt = rare.doubt(statistics.values, rmse, statistics.deterministic)
    if doubt and statistics.values.count > 1:
        warn(f"{method} is in doubt: {doubt}. {advice}.")
        return False
    return True


def summarise(
    statistics: Statistics,
    state: RunState,
    goal: Goal,
    converged: bool = False,
    targets: Array | None = None,
) -> MultilevelResult:
    """The result as it stands, however few samples there are, and the counts to reach next."""
    have = statistics.counts
    costs = statistics.costs(len(have))
    if targets is None:
        targets = have if converged else next_round(statistics, goal).targets
    more = targets - np.pad(have, (0, len(targets) - len(have)))
    corrections = [level.correction for level in statistics.levels]
    means = np.array([correction.mean for correction in corrections])
    variance = bias = np.array([math.inf])
    if len(corrections) >= 2 and have.min() >= 2:
        errors = estimate_errors(statistics, goal.alpha, goal.beta)
        unseen = rare.unseen_error(statistics.values, statistics.deterministic)
        variance = errors.component_variances + unseen**2
        bias = errors.component_biases

    def like_one_value(components: Any) -> Any:
        shape = means.shape[1:]
        return np.resize(components, shape) if shape else float(np.ravel(components)[0])

    return MultilevelResult(
        # Adding the small corrections first loses the fewest digits.
        estimate=like_one_value(means[::-1].sum(axis=0) if corrections else math.nan),
        standard_error=like_one_value(np.sqrt(variance)),
        bias=like_one_value(bias),
        rmse=float(np.max(np.hypot(np.sqrt(variance), bias))),
        converged=converged,
        samples=have.astype(int),
        means=means,
        variances=np.array([correction.variance for correction in corrections]),
        costs=costs,
        cost=float(have @ costs),
        saving=_saving(statistics, float(variance.max())),
        _state=state.copy(),
        more_samples=more.astype(int),
    )


def _saving(statistics: Statistics, variance: float) -> float:
    if not 0 < variance < math.inf:
        return math.nan
    costs = statistics.costs(statistics.used)
    # Each sample is a fine solve and a coarse one, which is the fine solve of the level below.
    fine_cost = max(costs[::-1] @ (-1.0) ** np.arange(len(costs)), costs[-1] / 2)
    well_sampled = statistics.levels[max(np.flatnonzero(statistics.counts >= 100), default=-1)]
    plain_samples = np.max(well_sampled.moments.fine.variance) / variance
    return float(plain_samples * fine_cost / statistics.spent)


def largest(values: Array, by: Array | None = None) -> Array:
    """From each row, the entry of greatest magnitude, or the one where `by` has its greatest."""
    flat = len(values), math.prod(values.shape[1:])
    places = np.abs(values if by is None else by).reshape(flat).argmax(axis=1)
    return values.reshape(flat)[np.arange(len(values)), places]


def state_to_resume(result: MultilevelResult | None, method: str) -> RunState | None:
    """The samples of an earlier result, which must come from the same method."""
    if result is None:
        return None
    if not isinstance(result, MultilevelResult) or result._state.method not in (method, None):
        raise TypeError(f"resume must be a result of {method}, as this is.")
    return result._state.resumed_copy()
