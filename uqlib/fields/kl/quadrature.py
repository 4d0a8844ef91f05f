"""Quadrature rules on a field's domain, and whether their nodes are close enough for a kernel."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from uqlib._inputs import Array, as_array
from uqlib._warnings import warn
from uqlib.geometry.cells import cell_volumes
from uqlib.geometry.domain import Where, points_of, simplex_mesh
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import Kernel
from uqlib.kernels.validity import invalid_kernel

# At this correlation between neighbours, the exponential kernel's first eigenvalue is 4% too large.
_LEAST_CORRELATION = 0.5
_PROBED_NODES = 101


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


def warn_if_unresolved(
    kernel: Kernel,
    rule: Rule,
    grid: Grid | None,
    consequence: str,
    least: float = _LEAST_CORRELATION,
) -> None:
    """A rule gives the right trace on any nodes, so their spacing needs a test of its own."""
    count, dim = rule.nodes.shape
    chances = rule.weights / rule.weights.sum()
    x = rule.nodes[np.random.default_rng(0).choice(count, _PROBED_NODES, p=chances)]
    if grid:  # Here the nearest nodes could all lie along one axis.
        inwards = np.where(x > np.mean(grid.bounds, axis=1), -1, 1)
        neighbours = x[:, None] + inwards[:, None] * np.diag(grid.spacing)
        correlation = _correlation_with_neighbours(kernel, x, neighbours)
    else:
        correlation = -1.0
        extent = np.ptp(rule.nodes, axis=0)
        # The axes may have different units, so look again on the scale of the bounding box.
        for units in 1, np.where(extent > 0, extent, 1):
            if correlation < least:
                tree = KDTree(rule.nodes / units, balanced_tree=False)
                _, nearest = tree.query(x / units, range(1, min(2 * dim + 1, count) + 1))
                found = _correlation_with_neighbours(kernel, x, rule.nodes[nearest])
                correlation = max(correlation, found)
    if correlation < least:
        warn(
            "The points do not resolve the kernel: neighbours have a correlation of only "
            f"{correlation:.2g}. {consequence}"
        )


def _correlation_with_neighbours(kernel: Kernel, x: Array, neighbours: Array) -> float:
    """The median, over the points x, of the least correlation with one of their neighbours."""
    a = np.repeat(x, neighbours.shape[1], axis=0)
    b = neighbours.reshape(a.shape)
    scale = np.sqrt(np.abs(kernel.paired(a, a))) * np.sqrt(np.abs(kernel.paired(b, b)))
    ratios = np.divide(kernel.paired(a, b), scale, out=np.ones(len(a)), where=scale > 0)
    return float(np.median(ratios.reshape(len(x), -1).min(axis=1)))
