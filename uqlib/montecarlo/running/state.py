"""All that a run must remember in order to stop after any batch, and go on later."""

from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from uqlib._inputs import Array, Shape
from uqlib.montecarlo.moments import PairMoments
from uqlib.montecarlo.running.batches import CallStats, Order
from uqlib.montecarlo.running.fingerprint import Fingerprint
from uqlib.montecarlo.running.streams import Entropy
from uqlib.montecarlo.statistics import LevelStatistics


@dataclass(frozen=True)
class PendingPoints:
    """Samples at Sobol points that do not count yet, because some replicates still lack them."""

    moments: PairMoments
    replicate_means: Array  # over all of a replicate's points, including those that count already


@dataclass
class RunState:
    """A result and a checkpoint each hold one of these. The keys of `pending` are levels."""

    entropy: Entropy  # This is empty if the samples were not drawn here.
    levels: list[LevelStatistics] = field(default_factory=list)
    pending: dict[int, PendingPoints] = field(default_factory=dict)
    fingerprints: list[Fingerprint] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)  # those of the round that is under way
    numbers_per_sample: int = 0  # about how many random numbers a sample of level 0 draws
    calls: CallStats = field(default_factory=CallStats)
    resumed: int = 0  # how many samples of level 0 came from an earlier result

    def moments(self, level: int) -> PairMoments:
        """Those of a level's samples, which may be none."""
        return self.levels[level].moments if level < len(self.levels) else PairMoments()

    @property
    def shape(self) -> Shape | None:
        """That of one value, once it is known."""
        first = self.levels[0] if self.levels else self.pending.get(0)
        return np.shape(first.moments.fine.mean) if first else None

    @property
    def method(self) -> str | None:
        """The multilevel estimator that draws samples of this kind, if there are any."""
        if self.pending or any(level.replicate_means is not None for level in self.levels):
            return "mlqmc"
        return "mlmc" if self.levels else None

    def includes(self, other: "RunState") -> bool:
        """Whether this has at least as many samples as the other on every level."""
        levels = enumerate(other.levels)
        return all(self.moments(k).count >= level.moments.count for k, level in levels)

    def copy(self) -> "RunState":
        """One that later batches do not change."""
        return RunState(**{name: copy(value) for name, value in vars(self).items()})

    def resumed_copy(self) -> "RunState":
        """The start of a new run that keeps these samples."""
        return replace(self.copy(), calls=CallStats(), resumed=self.moments(0).count)
