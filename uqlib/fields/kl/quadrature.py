"""Quadrature rules on a field's domain."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, as_array
from uqlib.geometry.domain import Where, points_of, simplex_mesh
from uqlib.geometry.grid import Grid
from uqlib.geometry.simplex import cell_volumes
from uqlib.kernels.base import Kernel
from uqlib.kernels.validity import invalid_kernel


@dataclass(frozen=True)
class Rule:
    """The integral of f is about the sum of weights * f(nodes). All weights are positive."""

    nodes: Array
    weights: Array

    def trace(self, kernel: Kernel) -> float:
        """The integral of the variance."""
        variance = kernel.paired(self.nodes, self.nodes)
        if variance.min() < 0:
            raise invalid_kernel(kernel, f"negative at C(x, x) = {variance.min():.3g}")
        if variance.max() == 0:
            raise ValueError(
                f"kernel {kernel!r} has zero variance at every point of where, so there is nothing "
                "to expand. Add points at which the field varies."
            )
        return float(self.weights @ variance)


def tensor_weights(axes: list[Array]) -> Array:
    """The weights of a product rule, in C order."""
    return np.ravel(reduce(np.multiply.outer, axes))


def trapezoid_rule(where: Where, lengths: ArrayLike = 1.0) -> Rule:
    """Every cell shares its volume equally among its corners."""
    if isinstance(where, Grid) and where.size > 1:
        sides = zip(where.shape, where.spacing, strict=True)
        axes = [h * np.r_[0.5, np.ones(n - 2), 0.5] if n > 1 else np.ones(1) for n, h in sides]
        return Rule(where.points, tensor_weights(axes))
    mesh = simplex_mesh(where, lengths)
    shares = np.broadcast_to(cell_volumes(mesh) / len(mesh.t), mesh.t.shape)
    return Rule(mesh.p.T, np.bincount(mesh.t.ravel(), shares.ravel()).astype(float))


def given_rule(where: Where, weights: ArrayLike) -> Rule:
    """The user's weights on the user's points."""
    nodes, values = points_of(where), as_array(weights, "weights").flatten()
    if len(values) != len(nodes):
        raise ValueError(
            f"weights has {len(values)} entries. Give one for each of {len(nodes)} points."
        )
    if values.min() <= 0:
        raise ValueError(
            f"weights must be positive, but the least is {values.min():g}. Use a rule with "
            "positive weights, such as Gauss or trapezoid."
        )
    return Rule(nodes, values)
