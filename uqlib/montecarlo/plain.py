"""Plain Monte Carlo, to a given sample count or accuracy."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from uqlib._inputs import Seed, as_count, as_number
from uqlib._tables import Summarised, value_or_shape
from uqlib.montecarlo import budget, rare
from uqlib.montecarlo.allocation import GROWTH
from uqlib.montecarlo.moments import Moments
from uqlib.montecarlo.planning import Plan
from uqlib.montecarlo.result import conclude
from uqlib.montecarlo.running import released
from uqlib.montecarlo.running.checkpoint import starting_state
from uqlib.montecarlo.running.model import PlainModel
from uqlib.montecarlo.running.sampler import Sampler
from uqlib.montecarlo.running.state import RunState
from uqlib.montecarlo.statistics import Statistics

Sample = Callable[[int, np.random.Generator], ArrayLike]

_PILOT = 100


@dataclass(frozen=True, repr=False, eq=False)
class MonteCarloResult(Summarised):
    """What :func:`monte_carlo` returns.

    Attributes
    ----------
    estimate, variance, standard_error : float or ndarray
        The sample mean, the variance of one sample, and the standard deviation of the mean. Each
        has the shape of one sample.
    rmse : float
        The largest standard error. It knows nothing of any bias in the samples. If they are random
        but all equal, it is the error that an unseen event could make, which is infinite for zeros.
    samples : int
        How many were drawn.
    converged : bool
        Whether the run reached the n or the rmse that was asked for.

    Examples
    --------
    >>> result = uq.monte_carlo(lambda n, rng: rng.random(n), n=10_000, rng=0)
    >>> low, high = result.confidence_interval(0.999)
    >>> bool(low < 0.5 < high), round(result.rmse, 3)
    (True, 0.003)
    """

    estimate: Any
    variance: Any
    standard_error: Any
    rmse: float
    samples: int
    converged: bool
    _state: RunState

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(released.upgraded(stored))

    def confidence_interval(self, probability: float = 0.95) -> tuple[Any, Any]:
        """The ends of Student's interval for each component, which relies on many samples."""
        probability = as_number(probability, "probability", 0, 1)
        width = stdtrit(max(self.samples - 1, 1), (1 + probability) / 2) * self.standard_error
        return self.estimate - width, self.estimate + width

    def _summary(self) -> dict[str, object]:
        rest = {name: getattr(self, name) for name in ("rmse", "samples", "converged")}
        return {"estimate": value_or_shape(self.estimate), **rest}


def monte_carlo(
    sample: Sample,
    n: int | None = None,
    rmse: float | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    *,
    batch: int | None = None,
    max_cost: float | None = None,
    resume: MonteCarloResult | None = None,
) -> MonteCarloResult:
    r"""Estimate a mean by :math:`\frac1M \sum_m Q^{(m)}`, in batches and in fixed memory.

    The method's classic account is Metropolis and Ulam (1949).

    Parameters
    ----------
    sample : callable
        ``sample(n, rng)`` returns n independent samples, of shape ``(n, ...)``, using only ``rng``.
    n : int, optional
        The number of samples, counting those of ``resume``.
    rmse : float, optional
        In place of n: sample until every component's standard error is at most this. It takes at
        least 100 samples, and more if their tails are heavy. It goes on to 65,536 while all are
        equal, and to a million while a handful carry the variance. Then it warns if the error is
        still unknown.
    rng, executor, batch, max_cost, resume
        As for :func:`mlmc`. A sample costs 1.

    Examples
    --------
    >>> def quarter_circle(n, rng):
    ...     return 4 * np.sqrt(1 - rng.random(n) ** 2)
    >>> result = uq.monte_carlo(quarter_circle, rmse=1e-3, rng=0)
    >>> round(result.estimate, 2), result.converged
    (3.14, True)
    """
    model = PlainModel(sample)
    if (n is None) == (rmse is None):
        raise ValueError(f"Give exactly one of n and rmse, got n={n!r} and rmse={rmse!r}.")
    if not isinstance(resume, MonteCarloResult | None):
        raise TypeError(f"resume must come from monte_carlo, got a {type(resume).__name__}.")
    n = 0 if n is None else as_count(n, "n")
    rmse = 0 if rmse is None else as_number(rmse, "rmse", above=0)
    max_cost = budget.as_budget(max_cost)
    state = starting_state(rng, resume._state.resumed_copy() if resume else None)
    sampler = Sampler(model, state, batch, executor)

    with sampler.running(partial_result=lambda: _summarise(sampler, converged=False)):
        most = min(n or math.inf, max_cost or math.inf)
        statistics = sampler.start(may_finish=lambda _, targets: targets[0] <= most)
        while True:
            wanted = n or samples_needed(statistics, rmse)
            plan = _next_round(statistics, wanted, max_cost, sampler.seconds_per_cost)
            if plan.done:
                break
            statistics = sampler.extend(plan.targets, min(wanted, most))
    if rmse:
        return _summarise(sampler, converged=conclude("monte_carlo", statistics, plan, rmse))
    # With a given n, the run has done what was asked even if its error is in doubt.
    conclude("monte_carlo", statistics, plan, rmse, "Raise n, or use importance sampling")
    return _summarise(sampler, plan.converged)


def samples_needed(statistics: Statistics, rmse: float) -> float:
    """The count M at which variance / M is rmse^2, and the variance itself can be believed."""
    have = statistics.counts.sum()
    if have < _PILOT:
        return _PILOT
    values = statistics.values
    variances = np.ravel(rare.cautious_variance(values))
    for_rmse = float(variances.max()) / rmse / rmse
    # This gives the variance to about a fifth. The cap stops one wild sample from taking for ever.
    for_variance = min(25 * np.ravel(values.kurtosis)[variances.argmax()], 4096)
    search = rare.search_target(values, rmse, statistics.resumed, statistics.deterministic)
    return max(for_rmse, for_variance, min(2 * have, search))


def _next_round(
    statistics: Statistics, wanted: float, max_cost: float | None, seconds_per_cost: float
) -> Plan:
    have = statistics.counts.sum()
    if have >= wanted:
        return Plan(statistics.counts, have, converged=True)
    # A first few samples show the time that one takes, and then the count grows step by step.
    reach = max(GROWTH * have, _PILOT) if have else PlainModel.first_batch
    target = math.ceil(min(wanted, reach))
    if max_cost is not None:
        target = int(min(target, max(max_cost, 1)))
    plan = Plan(np.array([target]), wanted if have else 0)
    if max_cost is None:
        return budget.unless_hopeless(plan, statistics, seconds_per_cost)
    return plan if target > have else budget.out_of_budget(plan, max_cost)


def _summarise(sampler: Sampler, converged: bool) -> MonteCarloResult:
    statistics = sampler.statistics()
    values = statistics.values if statistics.levels else Moments()
    error = np.sqrt(values.variance / max(values.count, 1))
    unseen = rare.unseen_error(values, statistics.deterministic) if values.count else 0

    def like_one_value(components: Any) -> Any:
        return np.copy(components) if np.ndim(components) else float(components)

    return MonteCarloResult(
        estimate=like_one_value(values.mean),
        variance=like_one_value(values.variance),
        standard_error=like_one_value(error),
        rmse=max(float(np.max(error)), unseen),
        samples=values.count,
        converged=converged,
        _state=sampler.state.copy(),
    )
