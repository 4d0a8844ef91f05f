"""The units of work. A round has an order for each level, and an order is cut into batches."""

from dataclasses import dataclass
from typing import NamedTuple

from uqlib._inputs import Array
from uqlib.montecarlo.moments import PairMoments


class Order(NamedTuple):
    """Bring a level up to `stop` samples, with at most `size` in a batch."""

    level: int
    stop: int
    size: int


class Batch(NamedTuple):
    """One call of the model, for `length` points of each of some replicates, from point `first`.

    Independent samples are all in one replicate.
    """

    level: int
    first: int
    length: int
    first_replicate: int = 0
    replicates: int = 1

    @property
    def size(self) -> int:
        return self.length * self.replicates


@dataclass(frozen=True)
class CallStats:
    """What some calls of a model did, apart from their results. These add up."""

    calls: int = 0
    seconds: float = 0.0
    drawn: int = 0  # how many numbers came from the generator that the model was given
    global_here: int = 0  # how often NumPy's global generator was seen to move, in this process
    global_elsewhere: int = 0  # the same, in a worker's process
    off_points: int = 0  # how many calls made draws that could not come from Sobol points

    def __add__(self, other: "CallStats") -> "CallStats":
        return CallStats(*(value + getattr(other, name) for name, value in vars(self).items()))

    @property
    def used_global(self) -> bool:
        return bool(self.global_here or self.global_elsewhere)

    @property
    def deterministic(self) -> bool:
        """Whether the model was called, and was never seen to use a random number."""
        return self.calls > 0 and not self.drawn and not self.used_global


@dataclass(frozen=True)
class BatchResult:
    """What comes back from a batch. The samples themselves stay where they were made."""

    moments: PairMoments
    calls: CallStats
    replicate_means: Array | None = None  # the mean correction of each replicate in the batch
