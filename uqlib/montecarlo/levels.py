"""One call of a multilevel model, and what has been learnt of it on each level."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array
from uqlib.montecarlo import rare
from uqlib.montecarlo.limits import checked_values
from uqlib.montecarlo.moments import Moments
from uqlib.montecarlo.streams import Stream, reproducible
from uqlib.montecarlo.witness import Witness

Model = Callable[[int, int, np.random.Generator], tuple[ArrayLike, ArrayLike | None]]
Cost = Callable[[int], float]
Shape = tuple[int, ...]

CORRECTION, FINE, COARSE = range(3)


def evaluate(model: Model, level: int, n: int, rng: Stream, shape: Shape | None) -> Array:
    """One batch's corrections, fine values and, above level 0, coarse values, along axis 1."""
    with reproducible("model", rng, level=level, n=n):
        pair = model(level, n, rng)
        if not (isinstance(pair, tuple | list) and len(pair) == 2) and np.shape(pair)[:2] != (2, n):
            raise ValueError(
                f"On level {level} the model must return the pair (fine, coarse), got one "
                f"{type(pair).__name__}. On level 0, coarse is ignored and may be None."
            )
        fine = checked_values(pair[0], n, f"The model's fine output on level {level}", shape)
        if level == 0:
            return np.broadcast_to(fine[:, None], (n, 2, *fine.shape[1:]))
        name = f"The model's coarse output on level {level}"
        coarse = checked_values(pair[1], n, name, fine.shape[1:])
    return np.array([fine - coarse, fine, coarse]).swapaxes(0, 1)


def moments_of(values: Array) -> Moments:
    """Those of all three columns of a batch from `evaluate`, which this may overwrite."""
    if values.shape[1] > COARSE:
        return Moments.of(values, overwrite=True)
    # Level 0 has most of the samples, and only one column's worth of news.
    count, *sums = vars(Moments.of(values[:, FINE])).values()
    return Moments(count, *(np.array([x, x, np.zeros(x.shape)]) for x in sums))


@dataclass(frozen=True)
class Level:
    """All samples of one level, and for quasi-Monte Carlo the mean of each randomisation."""

    moments: Moments = field(default_factory=Moments)
    replicates: Array | None = None
    size: int = 0  # on level 0, about how many random numbers make a sample
    witness: Witness | None = None
    # Sobol points count only when every replicate has had them. Until then they wait here.
    waiting: "Level | None" = None

    @property
    def mean(self) -> Any:
        """The mean correction."""
        return self.moments.mean[CORRECTION]

    @property
    def variance(self) -> Any:
        """The variance of one correction."""
        return self.moments[CORRECTION].variance

    # A round changes few levels, and the plan for the next reads these of them all.

    @cached_property
    def fine(self) -> Moments:
        """Those of the fine values."""
        return self.moments[FINE]

    @cached_property
    def cautious_variance(self) -> Any:
        """The variance of one correction, allowing for rare samples."""
        return rare.cautious_variance(self.moments[CORRECTION])

    @cached_property
    def gain(self) -> Any:
        """The squared error over that of independent samples: below 1 for quasi-random points."""
        if self.replicates is None:
            return np.ones_like(self.mean)
        each, variance = self.moments.count / len(self.replicates), self.variance
        spread = Moments.of(self.replicates).variance * each / np.where(variance, variance, 1)
        # Replicates can tie by missing the same small region, of about one point's share.
        return np.where(variance, np.where(spread, spread, 1 / each), 1)
