"""Sample moments that can be merged, so that no sample need be kept."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqlib._inputs import Array

ROUNDING = 4 * np.finfo(float).eps  # relative to a value; a smaller spread says nothing


@dataclass(frozen=True)
class Moments:
    """A count, a mean, and sums of powers of the deviations from that mean.

    Sums of raw powers would be simpler to merge, but they cancel when the mean is large.

    For such pairwise updates, see Pébay (2008).
    """

    count: int = 0
    mean: Any = np.nan
    squares: Any = 0.0
    cubes: Any = 0.0
    fourths: Any = 0.0

    @staticmethod
    def of(values: Array, overwrite: bool = False) -> "Moments":
        """The moments along the leading axis."""
        # Measured from the first value, equal values have exactly no spread.
        first = values[0].copy()
        deviations = np.subtract(values, first, out=values if overwrite else None)
        shift = deviations.mean(axis=0)
        deviations -= shift
        # For a cheap model, fetching memory for each power, or for a copy, outlasts the sampling.
        cubes = np.einsum("i...,i...,i...->...", deviations, deviations, deviations)
        squares = np.square(deviations, out=deviations)
        fourths = np.einsum("i...,i...->...", squares, squares)
        return Moments(len(values), first + shift, squares.sum(axis=0), cubes, fourths)

    def __add__(self, other: "Moments") -> "Moments":
        if self.count == 0:
            return other
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        with np.errstate(over="ignore", invalid="ignore"):  # see `kurtosis`
            return Moments(count, mean, *map(np.add, self._about(mean), other._about(mean)))

    def __getitem__(self, key: Any) -> "Moments":
        """The moments of some components."""
        return Moments(self.count, *(np.asarray(values)[key] for values in self.sums))

    @property
    def sums(self) -> tuple[Any, Any, Any, Any]:
        """All that is stored but the count."""
        return self.mean, self.squares, self.cubes, self.fourths

    def _about(self, centre: Array) -> tuple[Array, Array, Array]:
        """The three sums about another centre, by the binomial theorem."""
        d = self.mean - centre
        n = self.count
        return (
            self.squares + n * d**2,
            self.cubes + 3 * d * self.squares + n * d**3,
            self.fourths + 4 * d * self.cubes + 6 * d**2 * self.squares + n * d**4,
        )

    @property
    def variance(self) -> Any:
        """The unbiased sample variance, which is infinite until there are two samples."""
        return self.squares / (self.count - 1) if self.count > 1 else self.squares + np.inf

    @property
    def widest(self) -> "Moments":
        """Those of the component that varies most."""
        return self[np.unravel_index(np.argmax(self.squares), np.shape(self.squares))]

    @property
    def varied(self) -> Any:
        """Whether the samples differ by more than rounding."""
        return np.sqrt(self.squares / max(self.count, 1)) > ROUNDING * np.abs(self.mean)

    @property
    def kurtosis(self) -> Any:
        """3 for a normal law, large if rare samples carry the variance, and 0 if there is none."""
        squares = np.where(self.squares > 0, self.squares, 1)
        # Beyond 1e77, fourth powers overflow, and then say nothing.
        fourths = np.where(self.varied & np.isfinite(self.fourths), self.fourths, 0)
        return self.count * (fourths / squares / squares)


@dataclass(frozen=True)
class PairMoments:
    """The moments of some samples of one level: of their corrections, fine and coarse values.

    Level 0 has no coarse values, and its corrections are its fine values.
    """

    correction: Moments = Moments()
    fine: Moments = Moments()
    coarse: Moments | None = None

    @staticmethod
    def of(fine: Array, coarse: Array | None = None) -> "PairMoments":
        if coarse is None:
            moments = Moments.of(fine)
            return PairMoments(moments, moments)
        # One pass over all three is faster than a pass over each.
        columns = np.array([fine - coarse, fine, coarse]).swapaxes(0, 1)
        moments = Moments.of(columns, overwrite=True)
        return PairMoments(moments[0], moments[1], moments[2])

    @property
    def count(self) -> int:
        return self.correction.count

    def __add__(self, other: "PairMoments") -> "PairMoments":
        if self.count == 0:
            return other
        correction = self.correction + other.correction
        if self.coarse is None or other.coarse is None:
            return PairMoments(correction, correction)
        return PairMoments(correction, self.fine + other.fine, self.coarse + other.coarse)

    def stacked(self) -> Moments:
        """All three along a new leading axis, with zeros for level 0's coarse values."""
        coarse = self.coarse or Moments(0, *np.zeros((4, *np.shape(self.fine.mean))))
        sums = zip(self.correction.sums, self.fine.sums, coarse.sums, strict=True)
        return Moments(self.count, *map(np.array, sums))

    @staticmethod
    def unstacked(moments: Moments, level: int) -> "PairMoments":
        """The inverse of `stacked`."""
        return PairMoments(moments[0], moments[1], moments[2] if level else None)
