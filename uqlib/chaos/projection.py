"""Chaos coefficients from a model's values at chosen points."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, as_array, as_output, as_points, call_on_rows
from uqlib._resources import keeping, require_memory, row_blocks
from uqlib._warnings import warn
from uqlib.chaos.basis import PolynomialBasis, as_basis
from uqlib.chaos.distributions import Distribution, describe, is_discrete, nearest_values
from uqlib.chaos.expansion import ChaosExpansion
from uqlib.chaos.grids import GridSum, combination_technique, smaller_grid
from uqlib.chaos.tails import from_normal

_PROBED_QUANTILES = [0.001, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999]
_NUDGE = 1e-9  # standard deviations


def project(
    f: Callable[[Array], ArrayLike],
    basis: PolynomialBasis,
    rule: str | tuple[ArrayLike, ArrayLike] = "auto",
) -> ChaosExpansion:
    r"""Expand f, with :math:`u_\nu \approx E[f(\xi)\Psi_\nu(\xi)]` by quadrature.

    With a named rule, any polynomial in the basis is recovered exactly. The result's ``info`` names
    the rule and counts the ``evaluations``. If f fails, the exception's ``partial`` holds the
    points and values so far.

    A discrete input's nodes are its own values if the degree is at least their number less one.
    Otherwise they lie between them, where f must continue smoothly: up to 18 more evaluations test
    that, and there is a warning if it jumps.

    This is pseudo-spectral projection. For its sparse form, see Conrad and Marzouk (2013).

    Parameters
    ----------
    f : callable
        Takes points of shape (n, J), and returns values of shape ``(n, ...)``.
    basis : PolynomialBasis
    rule : "auto", "tensor", "smolyak" or (points, weights)
        For total degree k, the tensor grid has :math:`(k + 1)^J` points, and Smolyak's at most
        :math:`\binom{2J + k}{k}`. The default takes the smaller. Your own rule should integrate
        products of two basis polynomials exactly.

    Examples
    --------
    >>> from scipy import stats
    >>> basis = uq.PolynomialBasis([stats.norm()] * 8, degree=2)
    >>> u = uq.project(lambda x: x[:, 0] * x[:, 7] + 2, basis)
    >>> round(u.mean, 12), round(u.variance, 12), u.info
    (2.0, 1.0, {'rule': 'smolyak', 'evaluations': 145})
    """
    basis = as_basis(basis)
    if not callable(f):
        raise TypeError(f"f must be a function of (n, J) points, got a {type(f).__name__}.")
    if isinstance(rule, str):
        name, grids = _grids(basis, rule)
        points = basis._convert(from_normal, grids.points)
    else:
        name, (points, weights) = "given", _as_rule(rule, len(basis.distributions))
    values = evaluate(f, points, "f")
    # Measured from one of its values, a constant has no other term, and a large mean no effect.
    deviations = (values - values[0]).reshape(len(values), -1)
    if isinstance(rule, str):
        coefficients = basis._own_terms(grids.coefficients(basis._closure, deviations))
    else:
        coefficients, norms = _weighted_sums(basis, points, weights, deviations)
        if (gap := np.abs(norms - 1).max()) > 1e-6:
            warn(
                f"Under this rule a basis polynomial's mean square is off by {gap:.2g}, so "
                "coefficients leak into each other. Use a larger rule, for the same distributions.",
            )
    coefficients[0] += values[0].ravel()
    probes = check_between_values(f, "f", basis.distributions, points, np.ptp(deviations, axis=0))
    info = {"rule": name, "evaluations": len(points) + probes}
    return ChaosExpansion(basis, coefficients.reshape(len(basis), *values.shape[1:]), info)


def evaluate(f: Callable[[Array], ArrayLike], points: Array, name: str) -> Array:
    """A user's function at all points, a block at a time, with its output checked."""
    blocks: list[Array] = []

    def so_far() -> tuple[Array, Array]:
        done = np.concatenate(blocks) if blocks else np.empty(0)
        return points[: len(done)], done

    with keeping(so_far):
        for rows in row_blocks(len(points), 64, "Evaluations"):
            x = points[rows]
            output = call_on_rows(f, name, x.copy())
            shape = (len(x), *blocks[0].shape[1:]) if blocks else (len(x), ...)
            advice = "It receives many points at once, and input r is points[:, r]."
            values = as_output(output, f"The output of {name}", [shape], advice, if_not_finite=None)
            blocks.append(values.copy())
            size = len(points) * values[0].size
            require_memory(3 * size, f"Holding {size:,} values of {name}", "Return fewer.")
            # These values are kept first, so that the exception's `partial` shows them.
            if not (finite := np.isfinite(values).reshape(len(x), -1).all(axis=1)).all():
                raise ValueError(
                    f"{name} is NaN or infinite at {x[~finite][0]}. Gauss nodes reach far into "
                    "unbounded tails, so fix the model there or bound the distribution."
                )
    values = np.concatenate(blocks)
    if getattr(output, "dtype", None) == np.float32:  # whose rounding would pass for variance
        constant = np.ptp(values, axis=0) <= 4 * np.finfo(np.float32).eps * np.abs(values[0])
        return np.where(constant, values[0], values)
    return values


def check_between_values(
    f: Callable[[Array], ArrayLike],
    name: str,
    laws: Sequence[Distribution],
    points: Array,
    spread: Any,
) -> int:
    """Warn if nodes lie between a discrete input's values, and f jumps on leaving those values.

    It returns the number of evaluations that it took to find out.
    """
    count = 0
    for r, law in enumerate(laws):
        if not is_discrete(law) or np.all(nearest_values(law, points[:, r]) == points[:, r]):
            continue
        values = np.unique(law.ppf(_PROBED_QUANTILES))
        beside = values + np.where(values > law.support()[0], -_NUDGE, _NUDGE) * law.std()
        probes = np.tile(points[len(points) // 2], (2 * len(values), 1))
        probes[:, r] = np.r_[values, beside]
        at, near = evaluate(f, probes, name).reshape(2, len(values), -1)
        count += len(probes)
        size = np.maximum(np.maximum(np.abs(at), np.abs(near)).max(axis=0), spread)
        if np.any(np.abs(at - near) > 1e4 * _NUDGE * size):
            warn(
                f"{name} jumps at the values of input {r}, {describe(law)}, but the rule has nodes "
                "between those values, so the result is wrong. Raise the degree to one less than "
                "the number of values, with rule='tensor', or write the model so that it "
                "interpolates between them.",
            )
    return count


def _weighted_sums(
    basis: PolynomialBasis, points: Array, weights: Array, values: Array
) -> tuple[Array, Array]:
    """The rule's estimates of E[f Psi] and of E[Psi^2], for each polynomial."""
    coefficients, norms = np.zeros((len(basis), values.shape[1])), np.zeros(len(basis))
    for rows in row_blocks(len(points), len(basis), "Coefficients", at_least=512):
        Psi = basis(points[rows])
        coefficients += (Psi.T * weights[rows]) @ values[rows]
        norms += weights[rows] @ Psi**2
    return coefficients, norms


def _grids(basis: PolynomialBasis, name: str) -> tuple[str, GridSum]:
    if name not in ("auto", "tensor", "smolyak"):
        raise ValueError(f"rule must be 'auto', 'tensor', 'smolyak' or a pair, got {name!r}.")
    tensor = basis.indices.max(axis=0, keepdims=True)
    if name == "tensor":
        return name, GridSum(basis.germs, tensor, np.ones(1))
    if name == "smolyak":
        return name, GridSum(basis.germs, *combination_technique(basis._closure))
    return smaller_grid(basis.germs, tensor, basis._closure)


def _as_rule(rule: tuple[ArrayLike, ArrayLike], inputs: int) -> tuple[Array, Array]:
    if not isinstance(rule, tuple | list) or len(rule) != 2:
        raise TypeError("rule must be a name, or a pair (points, weights) as from uq.tensor_rule.")
    points, weights = as_points(rule[0], "The rule's points", inputs), as_array(rule[1], "weights")
    if weights.shape != (len(points),) or abs(weights.sum() - 1) > 1e-8:
        raise ValueError(
            f"The rule needs {len(points)} weights that sum to 1, got shape {weights.shape} and "
            f"sum {weights.sum():.6g}."
        )
    return points, weights
