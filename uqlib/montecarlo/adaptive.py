"""The loop that multilevel estimators share: add samples, and add levels, until accurate.

It follows Giles (2008). The thresholds are our own judgements, held to account by
`benchmarks/calibration.py`: run that after changing one.
"""

import copy
import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from uqlib._inputs import Array, as_count, as_number
from uqlib._resources import progress
from uqlib._threads import keeping_work
from uqlib.montecarlo import rare
from uqlib.montecarlo.checkpoint import Checkpoint
from uqlib.montecarlo.limits import CostLimit, power_of_two
from uqlib.montecarlo.outlook import Outlook, outlook_of
from uqlib.montecarlo.result import MultilevelResult, summarise
from uqlib.montecarlo.sampler import Sampler

_FIRST_LEVELS = 4  # three corrections are the fewest that can show a trend
_RMSE_RANGE = 1e-150, 1e150  # beyond this its square is no double

# Shares of rmse^2.
_MOST_BIAS = 0.5  # the usual even split; beyond it, a level helps more than samples
_MOST_VARIANCE = 0.85  # the rest allows for error in the estimated variances and bias

_MOST_PILOTS = 64  # times the usual pilot, so that one wild sample cannot make the run endless

_WORTH_A_LEVEL = 0.95  # of the cost without it: a smaller forecast saving is within its own error
_PILOT_SHARE = 0.5  # of a new level's pilot, charged to it: a pilot also firms up the bias

# Spending a budget that is too small for rmse.
_JUDGING = 0.25  # of it, after which the bias is believed even if the last correction is not clear
_FOR_PILOTS = 0.5  # of what is left, at most
_IDLE = 0.01  # of the squared bias: a smaller variance is not worth more samples

# Judging that a run is hopeless.
_PATIENCE = 7  # before this level, a lack of decay may be only a slow start
_HISTORY = 6  # levels, of which the last is compared with the older half
_STAGNANT = 0.9  # of a correction three to five levels back; no useful order is that slow


@dataclass(frozen=True)
class Round:
    """The sample counts to reach next, and the cost forecast for the whole run."""

    targets: Array
    forecast: float


class AdaptiveRun(ABC):
    """A subclass says how to sample, and how the variance falls with more samples."""

    method: ClassVar[str]
    power: ClassVar[int]  # a level's share of the variance falls like its samples to minus this
    trust: ClassVar[float] = 1.0  # the share of the allowed variance that its estimate may reach

    def __init__(
        self,
        sampler: Sampler,
        rmse: float,
        rates: tuple[float | None, float | None],
        max_level: int,
        max_cost: float | None,
    ) -> None:
        self.sampler, self.rmse = sampler, as_number(rmse, "rmse", *_RMSE_RANGE)
        self.max_level = as_count(max_level, "max_level")
        self.limit = CostLimit(max_cost, sampler.costs(1)[0])
        self.ratios = [
            None if rate is None else sampler.refinement ** -as_number(rate, name, above=0)
            for name, rate in zip(("alpha", "beta"), rates, strict=True)
        ]

    @abstractmethod
    def pilot(self, costs: Array) -> Array:
        """The least sample count for each level."""

    @abstractmethod
    def wanted(self, outlook: Outlook, counts: Array, budget: float) -> Array:
        """The counts that would bring the estimator's variance down to the budget."""

    @abstractmethod
    def step_towards(self, wanted: Array, allowance: float = math.inf) -> Array:
        """The counts to reach in the next round, which may cost this much."""

    def run(self, checkpoint: Checkpoint | None) -> MultilevelResult:
        """Adapt, and warn if that gave up."""
        sampler, state = self.sampler, self.sampler.state

        def report(cost: float) -> None:
            bar.update(cost)
            if checkpoint:
                checkpoint.save_if_due(state)

        with keeping_work(lambda: self.result(False)), progress(f"{self.method} cost") as bar:
            sampler.require_same_model(
                checkpoint.name if checkpoint and checkpoint.path.exists() else "resume"
            )
            try:
                report(0)  # a file that cannot be written should fail before any work
                objection = self.adapt(bar, report)
            finally:
                if checkpoint:
                    checkpoint.save(state)
        values = sampler.values()
        state.receipt.warn_of_other_sources(np.any(values.varied), stacklevel=3)
        doubt = rare.doubt(values, self.rmse, state.receipt.deterministic)
        if objection:
            warnings.warn(f"{self.method} stopped early: {objection}.", stacklevel=3)
        elif doubt:
            warnings.warn(f"{self.method} is in doubt: {doubt}. {rare.ADVICE}.", stacklevel=3)
        return self.result(not objection and not doubt)

    def adapt(self, bar: Any, report: Any) -> str | None:
        """Sample until the error is small enough, or return the reason for stopping."""
        sampler, state = self.sampler, self.sampler.state
        cost_before, seconds_before = sampler.spent(), state.receipt.seconds
        if not self._orders_still_suit():
            sampler.abandon()
        sampler.finish(report)
        count = max(len(sampler.levels), min(_FIRST_LEVELS, self.max_level + 1))
        targets = self.pilot(sampler.costs(count))
        while True:
            sampler.extend(targets, report)
            decision = self.decide()
            if not isinstance(decision, Round):
                return decision
            targets, forecast = decision.targets, decision.forecast
            bar.total = min(forecast, self.limit.cost) - cost_before
            pace = state.receipt.seconds - seconds_before, sampler.spent() - cost_before
            if objection := self.limit.objection(*pace, forecast):
                return objection

    def decide(self) -> Round | str | None:
        """The next round, or why there is no hope, or None if the estimate is accurate enough."""
        outlook, have = outlook_of(self.sampler, self.ratios), self.sampler.counts()
        costs, variance = self.sampler.costs(len(have)), outlook.squared_errors.sum()
        # Leave no room for the bias until it can be judged: another level may be cheaper.
        budget = self._budget(outlook.bias if variance <= self.rmse**2 else 0)
        wanted = np.maximum(self.wanted(outlook, have, budget), have)
        least, objection = np.maximum(self._least_counts(costs), have), None
        if np.any(have < least):
            targets = least
        elif self._needs_level(outlook, costs, wanted):
            targets, objection = self._with_a_level(have), self._objection_to_levels(outlook)
        elif variance > budget:
            targets = self.step_towards(wanted)
        else:
            return None
        forecast = max(self._cost(wanted), self._cost(targets))
        if self.limit.given and self.limit.cost < (math.inf if objection else forecast):
            targets = self._within_budget(outlook, least)
            if len(targets) > len(have) or np.any(targets > have):
                return Round(targets, forecast)
            unspent = self.sampler.spent() < self.limit.cost / 2
            return objection if objection and unspent else self.limit.exhausted(forecast)
        return objection or Round(targets, forecast)

    def result(self, converged: bool) -> MultilevelResult:
        """The estimate as it stands."""
        sampler = copy.copy(self.sampler)
        sampler.levels = [level for level in sampler.levels if level.moments.count]
        if len(sampler.levels) < 2 or sampler.counts().min() < 2:
            return summarise(sampler, math.inf, math.inf, converged)
        outlook = outlook_of(sampler, self.ratios)
        unseen = rare.unseen_error(sampler.values(), sampler.state.receipt.deterministic)
        return summarise(sampler, outlook.each_variance + unseen**2, outlook.each_bias, converged)

    def _within_budget(self, outlook: Outlook, least: Array) -> Array:
        """The next counts on the way to the least mean-square error that max_cost allows."""
        have, spent = self.sampler.counts(), self.sampler.spent()
        left, longer = self.limit.cost - spent, self._with_a_level(have)
        if 0 < self._cost(least) - spent <= _FOR_PILOTS * left:
            return least
        if not outlook.squared_errors.any():
            return have
        enough = max(_IDLE * outlook.bias**2, _MOST_BIAS * self.rmse**2)
        idle = outlook.squared_errors.sum() < enough
        best, variance = self._best_counts(outlook, have)
        if (
            len(have) <= self.max_level
            and self._cost(longer) - spent <= _FOR_PILOTS * left
            and (idle or outlook.last_is_certain or spent >= _JUDGING * self.limit.cost)
            and not self._stagnates(outlook)
        ):
            variances = np.append(outlook.variances, outlook.variances[-1] * outlook.variance_ratio)
            share = outlook.squared_errors[-1] * outlook.variance_ratio * have[-1] / longer[-1]
            errors = np.append(outlook.squared_errors, share)
            later = self._best_counts(
                replace(outlook, variances=variances, squared_errors=errors), longer
            )[1]
            then, now = later + (outlook.bias * outlook.bias_ratio) ** 2, variance + outlook.bias**2
            if math.isinf(now) or then < _WORTH_A_LEVEL * now:
                return longer
        return have if idle else self.step_towards(best, left)

    def _best_counts(self, outlook: Outlook, have: Array) -> tuple[Array, float]:
        """The counts, no lower than these, that spend max_cost best, and their variance."""
        high = float(outlook.squared_errors.sum())
        best, low = have, high * min(self._cost(have) / self.limit.cost / 1e3, 1) ** self.power
        while high > 1.001 * low:  # bisect for the least variance that can be afforded
            middle = math.sqrt(low) * math.sqrt(high)
            counts = np.maximum(self.wanted(outlook, have, middle), have)
            if self._cost(counts) <= self.limit.cost:
                best, high = counts, middle
            else:
                low = middle
        return best, float(outlook.squared_errors @ (have / best) ** self.power)

    def _orders_still_suit(self) -> bool:
        """A run may go on with a smaller batch or budget than its round in hand was planned for."""
        sampler, orders = self.sampler, self.sampler.state.orders
        if any(o.level > self.max_level or o.size > (sampler.batch or o.size) for o in orders):
            return False
        targets = sampler.counts(max((order.level + 1 for order in orders), default=0))
        for order in orders:
            targets[order.level] = order.stop
        piloting = len(sampler.levels) < _FIRST_LEVELS
        return piloting or self._cost(targets) <= self.limit.cost

    def _cost(self, counts: Array) -> float:
        return float(counts @ self.sampler.costs(len(counts)))

    def _with_a_level(self, counts: Array) -> Array:
        if len(counts) > self.max_level:
            return counts  # a user's cost function need not know the next
        return np.append(counts, self.pilot(self.sampler.costs(len(counts) + 1))[-1])

    def _least_counts(self, costs: Array) -> Array:
        """The pilot counts, raised if rare samples carry the variance, or none has shown any."""
        values, state = self.sampler.values(), self.sampler.state
        factor = np.clip(values.widest.kurtosis / rare.MILD_KURTOSIS, 1, _MOST_PILOTS)
        counts = self.pilot(costs) * power_of_two(factor)
        if limit := rare.search_target(
            values, self.rmse, state.resumed, state.receipt.deterministic
        ):
            # The event may be out of a coarse level's reach, so each level gets the same work.
            first = min(2 * self.sampler.counts()[0], limit)
            counts = np.maximum(counts, power_of_two(first * (costs[0] / costs)))
        return counts

    def _budget(self, bias: float) -> float:
        """The variance to aim for. Too large a bias is for another level to remove, not samples."""
        share = min(bias / self.rmse, 1) ** 2
        room = _MOST_VARIANCE if share > _MOST_BIAS else min(1 - share, _MOST_VARIANCE)
        return self.trust * room * self.rmse**2

    def _needs_level(self, outlook: Outlook, costs: Array, wanted: Array) -> bool:
        """Whether the bias is too large, or another level would pay for itself in samples."""
        allowed = math.sqrt(_MOST_BIAS) * self.rmse
        if outlook.squared_errors.sum() > self.rmse**2:
            # Too early to judge, unless the last correction already stands out from its noise.
            return outlook.bias > allowed and outlook.last_is_certain
        if outlook.bias > allowed or len(costs) > self.max_level:
            return outlook.bias > allowed
        longer = self.sampler.costs(len(costs) + 1)
        growth = math.sqrt(outlook.variance_ratio * longer[-1] / longer[-2])
        pilot = self.pilot(longer)[-1] * longer[-1]
        extra = max(wanted[-1] * costs[-1] * growth, _PILOT_SHARE * pilot)
        relief = self._budget(outlook.bias) / self._budget(outlook.bias * outlook.bias_ratio)
        return bool((1 + extra / (wanted @ costs)) ** 2 * relief < _WORTH_A_LEVEL)

    def _stagnates(self, outlook: Outlook) -> bool:
        sizes = outlook.sizes
        can_judge = len(sizes) > _PATIENCE and outlook.last_is_certain
        return can_judge and sizes[-1] > _STAGNANT * sizes[-_HISTORY : -_HISTORY // 2].max()

    def _objection_to_levels(self, outlook: Outlook) -> str | None:
        sizes, last, q = outlook.sizes, len(outlook.sizes) - 1, outlook.bias_ratio
        can_judge = last >= _PATIENCE and outlook.last_is_certain
        if self._stagnates(outlook):
            return (
                f"the corrections do not shrink (level {last} still adds {sizes[-1]:.2g}), so the "
                "bias does not decay. Check the model with uq.mlmc_diagnostics"
            )
        # A steady decay tells us now whether the levels that remain could be enough.
        steady = can_judge and np.all(np.diff(sizes[-_HISTORY:]) < 0)
        best = sizes[-1] * min(q, sizes[-1] / sizes[-2]) ** (self.max_level - last) if steady else 0
        if last >= self.max_level or best > self.rmse:
            return (
                f"the bias is about {outlook.bias:.2g} on level {last}, and shrinks too slowly to "
                f"reach rmse by max_level={self.max_level}. Raise rmse or max_level"
            )
        return None
