"""Turn what users pass into clean numbers and arrays, or say what is wrong with it."""

import math
import reprlib
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uqlib._frames import Names, column_names, require_same_columns
from uqlib._warnings import warn

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Shape: TypeAlias = tuple[int, ...]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None

MOST_STEPS = 10**12  # one after another, they would take weeks


class NotReal(TypeError, ValueError):
    """Data that are not real numbers. Released code catches this as either kind."""


def as_real(value: Any, name: str) -> Array:
    """Real numbers, in any shape. A masked one becomes NaN."""
    kind = None
    with suppress(TypeError, ValueError):
        array = np.asarray(_unmasked(value))
        if (kind := array.dtype.kind) in "biufO" and value is not None:
            return array.astype(float, copy=False)
    if kind == "c":
        raise NotReal(
            f"{name} must be real numbers, and is complex. Take its real part, or keep both parts "
            "as components, with np.stack([z.real, z.imag], axis=-1)."
        )
    _check_each_column(value, name)
    raise NotReal(
        f"{name} must be real numbers in rows of equal length, got {reprlib.repr(value)}."
    )


def _check_each_column(table: Any, name: str) -> None:
    """For a data frame that is refused, name the first column that is at fault."""
    for column in dict.fromkeys(column_names(table) or ()):
        values = np.asarray(table[column])
        odd = next((each for each in values.flat if not isinstance(each, Real | np.bool_)), 0)
        if values.dtype.kind in "mM" or not isinstance(odd, Real):
            raise NotReal(
                f"{name} must be real numbers, but its column {column!r} holds {odd!r}. Leave that "
                "column out, convert it to numbers, or drop the rows in which it is missing."
            )
        as_array(values, f"The column {column!r} of {name}")


def _unmasked(value: Any) -> Any:
    """NumPy would drop a mask, even inside a list, and use the numbers under it."""
    if np.ma.is_masked(value):
        return np.where(value.mask, np.nan, value.data)
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {int, float}:
        return list(map(_unmasked, value))
    return value


def as_array(value: ArrayLike, name: str) -> Array:
    """Finite real numbers, in any shape."""
    array = as_real(value, name)
    finite = np.isfinite(array)
    if not finite.all():
        _check_each_column(value, name)
        raise ValueError(
            f"{name} must be finite, but {array.size - finite.sum()} of {array.size} values are "
            f"not (the first is {array[~finite][0]}; a masked value counts as nan). Remove or "
            "replace them."
        )
    return array


def as_points(value: ArrayLike, name: str, dim: int | None = None, names: Names = None) -> Array:
    """An (n, d) array. A flat array is n points on a line. A data frame must have these names."""
    require_same_columns(column_names(value), names, name)
    points = as_array(value, name)
    given = points.shape
    if points.ndim < 2:
        points = points.reshape(-1, 1)
    if points.ndim > 2 or points.shape[1] == 0:
        raise ValueError(f"{name} must have shape (n, d), one point a row, got shape {given}.")
    if dim is not None and points.shape[1] != dim:
        raise ValueError(
            f"{name} must have shape (n, {dim}), got shape {given}. Put one point in each row; "
            "a single point needs double brackets."
        )
    return points


def as_rows(value: ArrayLike, name: str, width: int) -> Array:
    """An (n, width) array of random inputs."""
    rows = as_array(value, name)
    if rows.ndim != 2 or rows.shape[1] != width:
        raise ValueError(
            f"{name} must have shape (n, {width}), one sample a row, got shape {rows.shape}. "
            f"For a single sample pass [{name}]."
        )
    return rows


def as_count(value: Any, name: str, minimum: int = 1, maximum: float = math.inf) -> int:
    """A whole number from `minimum` to `maximum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}. Pass an int such as 100.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    if int(value) > maximum:
        raise ValueError(f"{name}={value:,} is beyond reach. It must be at most {maximum:,}.")
    return int(value)


def as_level(value: Any) -> int:
    """A level of a multilevel model. Far beyond this, even its cost could not be computed."""
    return as_count(value, "level", 0, 100)


def as_number(value: Any, name: str, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between `above` and `below`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = _unmasked(value).item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, got {reprlib.repr(value)}.")
    if not above < float(value) < below:
        raise ValueError(f"{name} must lie strictly between {above:g} and {below:g}, got {value}.")
    return float(value)


def as_angle(value: Any, name: str, largest: float = 2 * math.pi) -> float:
    """In radians. One that is larger than any that is needed is probably in degrees."""
    angle = as_number(value, name)
    if abs(angle) > largest * (1 + 1e-6):
        warn(
            f"{name}={angle:g} is read in radians, and is more than is ever needed. If it is in "
            f"degrees, pass np.radians({angle:g})."
        )
    return angle


def as_generator(rng: Seed) -> np.random.Generator:
    """NumPy's generator for a seed; a generator passes through."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer, a numpy.random.Generator or None, got {rng!r}."
        ) from None


def call_on_rows(f: Callable[..., Any], name: str, *arguments: Any) -> Any:
    """A user's function of many rows. If it fails, say how it was called."""
    try:
        return f(*arguments)
    except (TypeError, ValueError, IndexError) as error:
        error.add_note(
            f"{name} was given many rows at once, of shape {np.shape(arguments[-1])}. If it is "
            "written for one, use np.exp and np.where for math.exp and if, or loop over the rows."
        )
        raise


def as_output(
    value: Any,
    name: str,
    shapes: list[tuple[Any, ...]],
    advice: str,
    if_not_finite: str | None = "Remove or replace the cause of those values.",
) -> Array:
    """What a user's function returned, as real numbers in one of these shapes.

    A shape that ends in `...` allows any further axes. With `if_not_finite=None`, the caller deals
    with NaN and infinity itself.
    """
    array = as_real(value, name)
    for shape in shapes:
        open_ended = shape[-1:] == (...,) and 0 not in array.shape[len(shape) - 1 :]
        if array.shape == shape or (open_ended and array.shape[: len(shape) - 1] == shape[:-1]):
            break
    else:
        wanted = " or ".join(map(str, dict.fromkeys(shapes))).replace("Ellipsis", "...")
        raise ValueError(f"{name} must have shape {wanted}, got shape {array.shape}. {advice}")
    if if_not_finite is not None and not np.isfinite(array).all():
        raise ValueError(
            f"{name} holds NaN or infinity in {np.sum(~np.isfinite(array))} of {array.size} "
            f"values, counting masked ones, and must be finite. {if_not_finite}"
        )
    return array


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written, for arrays that an object hands out and still relies on."""
    view = array.view()
    view.flags.writeable = False
    return view
