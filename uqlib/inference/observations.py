"""Check measured values of a field."""

import numpy as np
from numpy.typing import ArrayLike

from uqlib._frames import Names, warn_if_rows_differ
from uqlib._inputs import Array, as_array, as_points
from uqlib._warnings import warn


def as_observations(
    points: ArrayLike, values: ArrayLike, dim: int | None = None, names: Names = None
) -> tuple[Array, Array]:
    """At least one point, and a value for each."""
    warn_if_rows_differ(points, values=values)
    points = as_points(points, "points", dim, names)
    values = as_array(values, "values")
    if len(points) == 0 or values.size != len(points) or values.squeeze().ndim > 1:
        raise ValueError(
            f"Give at least one point, a row each, and one value for each; got points of shape "
            f"{points.shape} and values of shape {values.shape}."
        )
    return points, values.ravel()


def as_noise_std(noise_std: ArrayLike, count: int) -> Array:
    """The standard deviation of each observation's error."""
    deviations = as_array(noise_std, "noise_std")
    if deviations.shape not in [(), (count,)] or np.any(deviations < 0):
        raise ValueError(
            f"noise_std must be one number, or one for each of the {count} points, and none "
            f"negative; got shape {deviations.shape} with a least value of "
            f"{deviations.min(initial=0)}."
        )
    return np.broadcast_to(deviations, count)


def extent_of_most(points: Array) -> Array:
    """The sides of the points' bounding box, without strays, which are pointed out.

    A station that is mistyped as (0, 0) among map coordinates must not set the scale of a search.
    """
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    usual = np.quantile(distances, 0.96, method="lower")
    strays = (distances > 300 * usual) & (usual > 0) & (len(points) >= 10)
    if strays.any():
        warn(
            f"Row {strays.argmax()} of points, {points[strays][0]}, is hundreds of times further "
            f"out than most. Check the far rows, {strays.sum()} in all, for typing mistakes and "
            "for codes that stand for a missing value."
        )
    return np.ptp(points[~strays], axis=0)
