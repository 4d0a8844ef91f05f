"""When to give up, and how much to ask of a model at once."""

import math
from typing import Any

import numpy as np

from uqlib._inputs import Array, as_number, as_real

GROWTH = 4  # sample counts grow by at most this a round, so a poor early variance wastes little
LARGEST_BATCH = 2**14
PIECES = 32  # a round is cut into about this many batches or more, for workers to share
_MOST_SAMPLES = 1e12
_MONTH = 30 * 86400


class CostLimit:
    """The user's budget, or else a limit that only a hopeless run would meet."""

    def __init__(self, max_cost: float | None, cheapest_sample: float) -> None:
        self.given = max_cost is not None
        self.cost = _MOST_SAMPLES * cheapest_sample
        if max_cost is not None:
            self.cost = math.inf if max_cost == math.inf else as_number(max_cost, "max_cost", 0)

    def objection(self, seconds: float, spent: float, forecast: float) -> str | None:
        """Why a run with no budget should stop, given its pace so far and its cost at the end."""
        if self.given:
            return None
        if forecast > self.cost:
            return (
                f"it needs a cost of about {forecast:.2g}, and by default max_cost is "
                f"{self.cost:.2g}. Raise rmse, or give max_cost for the best that a budget allows"
            )
        if seconds > 2 and seconds * forecast / spent > _MONTH:
            return (
                f"it needs about {seconds * forecast / spent / 86400:,.0f} days of one core. Raise "
                "rmse, or give max_cost for the best that a budget allows"
            )
        return None

    def exhausted(self, forecast: float) -> str:
        """Why a run stopped at its budget."""
        return (
            f"max_cost is {self.cost:.2g}, and this is the best estimate that it allows. To reach "
            f"rmse would cost at least about {forecast:.2g}. You can go on with resume= and a "
            "larger max_cost, which counts the cost so far"
        )


def piece_size(samples: int, fair_share: float) -> int:
    """Cut samples for workers to share, but not finely: NumPy is slow on few."""
    return math.ceil(max(fair_share, min(samples / 2, 64), 1))


def power_of_two(counts: Any) -> Any:
    """Rounded down, because Sobol points come in powers of two. An int stays an int."""
    if isinstance(counts, int):
        return 1 << (counts.bit_length() - 1)
    return 2 ** np.floor(np.log2(counts))


def checked_values(values: Any, n: int, name: str, shape: tuple[int, ...] | None) -> Array:
    """What a user's function returned, as n finite real samples of this shape, or of any."""
    array = as_real(values, name)
    if array.shape[:1] != (n,) or shape not in (None, array.shape[1:]) or array.size == 0:
        wanted = f"({n}, ...)" if shape is None else (n, *shape)
        raise ValueError(
            f"{name} must have shape {wanted} when n is {n}, got shape {array.shape}. Return one "
            "value for each of the n samples, along the leading axis, and always of one shape: "
            "interpolate a field to fixed points."
        )
    if not np.isfinite(array).all():
        raise ValueError(
            f"{name} holds NaN or infinity in {np.sum(~np.isfinite(array))} of {array.size} "
            "values, counting masked ones. Dropping those samples would bias the mean, so mend or "
            "refine the solver."
        )
    return array
