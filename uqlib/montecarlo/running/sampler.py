"""Draw the samples that a plan asks for, in batches, and add up their moments.

Batch sizes and random streams depend only on the counts asked for, and never on the executor or the
clock. So a seed fixes the result, even if the run is stopped and resumed.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from uqlib._inputs import Array, Shape, as_count
from uqlib._resources import progress
from uqlib._threads import keeping_work
from uqlib._warnings import warn
from uqlib.montecarlo.moments import PairMoments
from uqlib.montecarlo.running.batches import Batch, BatchResult, CallStats, Order
from uqlib.montecarlo.running.checkpoint import Checkpoint
from uqlib.montecarlo.running.fingerprint import Fingerprint, samples_to_repeat
from uqlib.montecarlo.running.model import MultilevelModel, PlainModel
from uqlib.montecarlo.running.state import RunState
from uqlib.montecarlo.running.streams import Entropy, global_state
from uqlib.montecarlo.running.workers import Job, Waiting, in_order
from uqlib.montecarlo.statistics import LevelStatistics, Statistics

_LARGEST_BATCH = 2**14
_BATCH_NUMBERS = 2**22  # A batch may hold this many numbers, which is some tens of megabytes.


class Sampler:
    """Draws independent samples of a model's levels. `SobolSampler` overrides the last methods."""

    batches_per_round = 32  # A round is cut into about this many or more, for workers to share.
    probes = 0  # No extra samples are needed to find out what the model draws.

    def __init__(
        self,
        model: MultilevelModel,
        state: RunState,
        batch: int | None = None,
        executor: Executor | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.model = model
        self.state = state
        self.batch = None if batch is None else as_count(batch, "batch")
        self.executor = executor
        self.checkpoint = checkpoint
        self.job = Job(partial(self.run_batch, model, state.entropy))
        # These two count from the moment when this sampler was made.
        self.seconds: dict[int, float] = defaultdict(float)  # the model's time on each level
        self._cost_so_far = 0.0
        self._can_look = True
        self._waiting = Waiting()

    @property
    def method(self) -> str:
        """The name of the estimator, for messages."""
        return "monte_carlo" if isinstance(self.model, PlainModel) else self.state.method or "mlmc"

    @property
    def seconds_per_cost(self) -> float:
        """The model's speed, or zero until it has run long enough to tell."""
        seconds = sum(self.seconds.values())
        return seconds / self._cost_so_far if seconds > 2 else 0.0

    def statistics(self) -> Statistics:
        return Statistics(
            tuple(self.state.levels),
            self.model.costs,
            self.model.refinement,
            self.state.calls.deterministic,
            self.state.resumed,
            self.probes,
            self._can_look,
        )

    @contextmanager
    def running(
        self, partial_result: Callable[[], object], resumable: bool = True
    ) -> Iterator[None]:
        """Sampling goes inside this block, which shows progress and saves the work if it fails."""
        with keeping_work(partial_result, resumable), progress("Cost of samples") as self._bar:
            self._require_same_model()
            self._global_state = global_state()
            if self.checkpoint:
                self.checkpoint.begin(self.state)
            try:
                yield
            finally:
                if self.checkpoint:
                    self.checkpoint.end(self.state)
        self._warn_of_other_randomness()

    def start(self, may_finish: Callable[[Statistics, Array], bool]) -> Statistics:
        """Finish the round in which an earlier run stopped, if its counts and batches suit."""
        state = self.state
        if not state.orders:
            return self.statistics()
        stops = {order.level: order.stop for order in state.orders}
        levels = range(max(len(state.levels), max(stops) + 1))
        targets = np.array([stops.get(level, state.moments(level).count) for level in levels])
        largest = max(order.size for order in state.orders)
        if largest > (self.batch or largest) or not may_finish(self.statistics(), targets):
            self._drop_round()
        return self._carry_out(state.orders)

    def extend(self, targets: Array, forecast: float = 0, optional: bool = False) -> Statistics:
        """Bring the levels up to these counts. The bar ends at the forecast cost of the run."""
        if optional:
            return self._extend_if_possible(targets, forecast)
        if not self.state.levels:
            self._carry_out([self._first_order(int(targets[0]))])
        started = len(self.state.levels)
        have = np.array([self.state.moments(level).count for level in range(len(targets))])
        costs = self.model.costs(len(targets))
        missing = (targets - have).clip(0)
        self._bar.total = self._cost_so_far + max(forecast - have @ costs, missing @ costs)

        orders = []
        cost_per_batch = missing @ costs / self.batches_per_round
        # Costly batches go first, so that cheap ones fill the gaps. New levels must start in order.
        for level in [*reversed(range(started)), *range(started, len(targets))]:
            if missing[level]:
                # NumPy is slow on few samples, so a level is not cut into batches of under 64.
                share = max(cost_per_batch / costs[level], min(missing[level] / 2, 64), 1)
                size = self._batch_size(level, math.ceil(share))
                orders.append(Order(level, int(targets[level]), size))
        return self._carry_out(orders)

    def _extend_if_possible(self, targets: Array, forecast: float) -> Statistics:
        """A model need not have the levels that a run only wants to look at."""
        try:
            return self.extend(targets, forecast)
        except Exception as error:
            self._can_look = False
            self._drop_round()
            warn(
                f"The levels agree exactly, so {self.method} looked at finer ones to see whether "
                f"those do too. That failed with {error!r}. If the model has no finer levels, say "
                f"so with max_level={len(self.state.levels) - 1}."
            )
            return self.statistics()

    def _drop_round(self) -> None:
        self.state.orders = []
        self.state.pending.clear()

    def _warn_of_other_randomness(self) -> None:
        """Workers start from copies of any generator but rng, so their samples would repeat."""
        calls = self.state.calls
        varied = np.any(self.statistics().values.varied)
        ignored_rng = calls.calls and not calls.drawn and (varied or calls.global_here)
        if ignored_rng or calls.global_elsewhere:
            source = "NumPy's global state" if calls.drawn else "somewhere other than rng"
            warn(
                f"The model takes random numbers from {source}. The seed then does not fix the "
                "result, and worker processes repeat each other's samples, which makes the error "
                "bars false. Draw only from rng, as in rng.random(n) or "
                "law.rvs(n, random_state=rng)."
            )

    def _carry_out(self, orders: list[Order]) -> Statistics:
        state = self.state
        state.orders = orders
        # Each list of batches starts from the counts as they are now, before any is added.
        lists = [self._batches(order) for order in orders]
        results = self._run((batch for some in lists for batch in some), state.shape)
        if self.executor and not self.batch:
            results = self._waiting.watch(results)
        for batch, result in results:
            self._add(batch, result)
            self._note(batch, result)
        state.orders = []
        # Reading the global generator is slow, and it matters only if the model ignores rng.
        if not state.calls.drawn and global_state() != self._global_state:
            state.calls += CallStats(global_here=1)
        return self.statistics()

    def _run(
        self, batches: Iterable[Batch], shape: Shape | None
    ) -> Iterator[tuple[Batch, BatchResult]]:
        calls = ((batch, shape, self._inputs(batch.level)) for batch in batches)
        return in_order(self.job, calls, self.executor, math.prod(self.state.shape or ()))

    def _note(self, batch: Batch, result: BatchResult) -> None:
        """The bookkeeping after a batch."""
        state = self.state
        level = batch.level
        state.calls += result.calls
        if level == 0 and not state.numbers_per_sample:
            state.numbers_per_sample = result.calls.drawn // result.moments.count
        repeated = sum(each.batch.size for each in state.fingerprints if each.batch.level == level)
        if not repeated or repeated < samples_to_repeat(level, state.moments(level).fine):
            state.fingerprints.append(self._fingerprint(batch, result.moments))
        cost = result.moments.count * self.model.costs(level + 1)[level]
        self.seconds[level] += result.calls.seconds
        self._cost_so_far += cost
        self._bar.update(cost)
        if self.checkpoint and self.checkpoint.is_due():
            self.checkpoint.save(state)

    def _fingerprint(self, batch: Batch, moments: PairMoments) -> Fingerprint:
        plain = isinstance(self.model, PlainModel)
        return Fingerprint.of(batch, moments.fine if plain else moments.stacked())

    def _require_same_model(self) -> None:
        """Repeat the batches whose fingerprints the state holds."""
        known = {each.batch: each for each in self.state.fingerprints}
        before = global_state() if known else None
        for batch, result in self._run(sorted(known), shape=None):
            shape = np.shape(result.moments.fine.mean)
            if self.state.shape not in (shape, None):
                evidence = f"its values had the shape {self.state.shape}, not {shape}"
            elif known[batch].matches(self._fingerprint(batch, result.moments)):
                continue
            elif result.calls.used_global or global_state() != before:
                continue  # Such a model cannot repeat itself, which is no sign of a change.
            else:
                evidence = f"the same random numbers now give other values on level {batch.level}"
            from_file = self.checkpoint and self.checkpoint.path.exists()
            source = self.checkpoint.name if self.checkpoint and from_file else "resume"
            raise ValueError(
                f"{source} is from another model: {evidence}. Their samples cannot be mixed. Use "
                "the model and parameters that made it, drawing only from rng, or start afresh "
                "without it."
            )

    def _largest_batch(self, level: int) -> int:
        """A sample's memory is taken to be what it draws on level 0, and to grow with its cost."""
        costs = self.model.costs(level + 1)
        inputs = max(self.state.numbers_per_sample, 16) * (costs[level] / costs[0])
        # Finding the moments makes several copies of the values.
        outputs = 8 * math.prod(self.state.shape or ())
        return self.batch or int(np.clip(_BATCH_NUMBERS / max(inputs, outputs), 1, _LARGEST_BATCH))

    # The methods below are particular to independent samples.

    def _first_order(self, target: int) -> Order:
        size = min(self.model.first_batch, self._largest_batch(0), target)
        return Order(0, size, size)

    def _batch_size(self, level: int, share: int) -> int:
        return min(self._largest_batch(level), share)

    def _batches(self, order: Order) -> Iterator[Batch]:
        """Those that remain of an order."""
        firsts = range(self.state.moments(order.level).count, order.stop, order.size)
        return (Batch(order.level, k, min(order.size, order.stop - k)) for k in firsts)

    def _inputs(self, level: int) -> Any:
        """What `run_batch` must know about the model's random inputs on a level."""

    def _add(self, batch: Batch, result: BatchResult) -> None:
        moments = self.state.moments(batch.level) + result.moments
        self.state.levels[batch.level : batch.level + 1] = [LevelStatistics(moments)]

    @staticmethod
    def run_batch(
        model: MultilevelModel, entropy: Entropy, batch: Batch, shape: Shape | None, inputs: Any
    ) -> BatchResult:
        """Call the model once. This is the part that a worker runs."""
        rng = model.stream(entropy, batch.level, batch.first)
        fine, coarse = model.sample(batch.level, batch.length, rng, shape)
        return BatchResult(PairMoments.of(fine, coarse), CallStats(calls=1, drawn=rng.drawn()))
