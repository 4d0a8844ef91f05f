"""Draw a model's samples at Sobol points, in independently scrambled replicates."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from uqlib._inputs import Array, Shape
from uqlib._warnings import warn
from uqlib.montecarlo.allocation import REPLICATES, power_of_two
from uqlib.montecarlo.moments import PairMoments
from uqlib.montecarlo.running.batches import Batch, BatchResult, CallStats, Order
from uqlib.montecarlo.running.model import MultilevelModel
from uqlib.montecarlo.running.sampler import Sampler
from uqlib.montecarlo.running.scramble import sobol_points
from uqlib.montecarlo.running.sobol import (
    Feed,
    Layout,
    QuasiGenerator,
    coordinates,
    layout_code,
    layout_of,
)
from uqlib.montecarlo.running.state import PendingPoints
from uqlib.montecarlo.running.streams import Entropy, stream
from uqlib.montecarlo.statistics import LevelStatistics


def generator(entropy: Entropy, batch: tuple[int, ...], layout: Layout) -> QuasiGenerator:
    """The generator that gives a batch its Sobol points."""
    level, first, length, first_replicate, replicates = batch
    which = slice(first_replicate, first_replicate + replicates)
    points = sobol_points(entropy, level, max(coordinates(layout), 1), which, first, length)
    bits = stream(entropy, level, first_replicate, first).bit_generator
    rng = QuasiGenerator(bits, Feed(layout, points))
    rng.recipe = lambda: (
        "uq.montecarlo.running.sobol_sampler.generator("
        f"{entropy}, {tuple(batch)}, {layout_code(layout)})"
    )
    return rng


class SobolSampler(Sampler):
    """Extends every replicate of a level by the same stretch of its own sequence."""

    batches_per_round = REPLICATES  # Rounds are many and small, so a finer cut would be slow.
    probes = 11  # `_find_layout` draws this many samples on each level.

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.layouts: dict[int, Layout] = {}

    def warn_if_points_were_unused(self) -> None:
        if self.layouts and not any(map(coordinates, self.layouts.values())):
            warn(
                "mlqmc found no input to take from Sobol points, so this was plain MLMC. Draw for "
                "all samples at once, as in rng.random((n, k)), and give each sample its own row.",
                UserWarning,
            )
        elif self.state.calls.off_points:
            warn(
                "The model draws for only some of a large batch at a time, and such draws cannot "
                "come from Sobol points. The result is right, but cost more than it need. Set "
                "batch= to the size of the model's own blocks, or draw for all samples at once.",
                UserWarning,
            )

    def _first_order(self, target: int) -> Order:
        return Order(0, REPLICATES, power_of_two(min(self._largest_batch(0), 4)))

    def _batch_size(self, level: int, share: int) -> int:
        return power_of_two(min(self._largest_batch(level), 2 * share - 1))

    def _batches(self, order: Order) -> Iterator[Batch]:
        pending = self.state.pending.get(order.level)
        start = self.state.moments(order.level).count // REPLICATES
        return _remaining_batches(order, start, pending.moments.count if pending else 0)

    def _inputs(self, level: int) -> Layout:
        if level not in self.layouts:
            self.layouts[level] = self._find_layout(level)
        return self.layouts[level]

    def _add(self, batch: Batch, result: BatchResult) -> None:
        """New points wait in `pending` until the order has given them to every replicate."""
        state = self.state
        level = batch.level
        if pending := state.pending.get(level):
            moments = pending.moments + result.moments
            means = np.array(pending.replicate_means)
        else:
            moments = result.moments
            means = np.zeros((REPLICATES, *np.shape(moments.fine.mean)))
            if level < len(state.levels):
                means[:] = state.levels[level].replicate_means
        rows = slice(batch.first_replicate, batch.first_replicate + batch.replicates)
        weight = batch.length / (batch.first + batch.length)
        means[rows] += (np.asarray(result.replicate_means) - means[rows]) * weight

        stop = next(order.stop for order in state.orders if order.level == level)
        if state.moments(level).count + moments.count < stop:
            state.pending[level] = PendingPoints(moments, means)
        else:
            total = LevelStatistics(state.moments(level) + moments, means)
            state.pending.pop(level, None)
            state.levels[level : level + 1] = [total]

    @staticmethod
    def run_batch(
        model: MultilevelModel, entropy: Entropy, batch: Batch, shape: Shape | None, inputs: Any
    ) -> BatchResult:
        rng = generator(entropy, batch, inputs)
        fine, coarse = model.sample(batch.level, batch.size, rng, shape)
        corrections = fine if coarse is None else fine - coarse
        # Measured from one of them, equal values have exactly equal means.
        deviations = (corrections - corrections[0]).reshape(batch.replicates, -1, *fine.shape[1:])
        means = corrections[0] + deviations.mean(axis=1)
        calls = CallStats(1, drawn=rng.drawn() + rng.feed.served, off_points=rng.feed.strayed)
        return BatchResult(PairMoments.of(fine, coarse), calls, means)

    def _find_layout(self, level: int) -> Layout:
        """What the model draws, provided that each sample uses only its own point."""
        with_two, _ = self._probe(level, [], np.empty((2, 0)))
        with_three, _ = self._probe(level, [], np.empty((3, 0)))
        layout = layout_of(with_two.shapes, with_three.shapes)
        # Changing the middle one of three points must leave the other two samples alone.
        points = stream(self.state.entropy, level).random((4, coordinates(layout)))
        _, before = self._probe(level, layout, points[[0, 1, 2]])
        _, after = self._probe(level, layout, points[[0, 3, 2]])
        return layout if np.allclose(before[::2], after[::2], rtol=1e-9, atol=0) else []

    def _probe(self, level: int, layout: Layout, points: Array) -> tuple[Feed, Array]:
        """The draws that the model makes for these points, and its fine values."""
        spare = stream(self.state.entropy)
        rng = QuasiGenerator(spare.bit_generator, Feed(layout, points))
        module = "uq.montecarlo.running.sobol"
        rng.recipe = lambda: (
            f"{module}.QuasiGenerator({spare.recipe()}.bit_generator, "
            f"{module}.Feed({layout_code(layout)}, np.array({points.tolist()})))"
        )
        fine, _ = self.model.sample(level, len(points), rng, self.state.shape if level else None)
        return rng.feed, fine


def _remaining_batches(order: Order, first: int, done: int) -> Iterator[Batch]:
    """Those from point `first` of each replicate, less the first `done` samples."""
    stop = order.stop // REPLICATES
    while first < stop:
        # A block of Sobol points is a power of two long, and begins at a multiple of its length.
        length = min(order.size, power_of_two(stop - first), first & -first or order.size)
        # Short blocks of several replicates share one call.
        replicates = min(order.size // length, REPLICATES)
        for first_replicate in range(0, REPLICATES, replicates):
            if done > 0:
                done -= replicates * length
            else:
                yield Batch(order.level, first, length, first_replicate, replicates)
        first += length
