"""Nyström's eigenvalues add up to the trace on any nodes, so their spacing needs its own test."""

import warnings

import numpy as np
from scipy.spatial import KDTree

from uqlib._inputs import Array
from uqlib.fields.kl.modes import Eigenproblem
from uqlib.fields.kl.nystrom import Nystrom
from uqlib.fields.kl.off_grid import OffGridNystrom
from uqlib.fields.kl.quadrature import Rule
from uqlib.fields.kl.separable import Separable
from uqlib.geometry.domain import Where
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import Kernel

_PROBED_NODES = 101
_LEAST_CORRELATION = 0.5  # at which the exponential kernel's first eigenvalue is 4% too large


def warn_if_unresolved(problem: Eigenproblem, where: Where, stacklevel: int) -> None:
    parts = problem.axes if isinstance(problem, Separable) else [problem]
    grid = where if isinstance(where, Grid) and len(parts) == 1 else None
    correlations = [
        _between_neighbours(part.kernel, part.rule, grid)
        for part in parts
        if isinstance(part, Nystrom | OffGridNystrom)
    ]
    if (least := min(correlations, default=1)) < _LEAST_CORRELATION:
        warnings.warn(
            "The points do not resolve the kernel: neighbours have a correlation of only "
            f"{least:.2g}. The expansion describes the values at these points, but its eigenvalues "
            "and error are not those of the field between them. Use a spacing well below the "
            "correlation length.",
            stacklevel=stacklevel + 1,
        )


def _between_neighbours(kernel: Kernel, rule: Rule, grid: Grid | None) -> float:
    """A typical node's least correlation with those around it."""
    count, dim = rule.nodes.shape
    chances = rule.weights / rule.weights.sum()
    x = rule.nodes[np.random.default_rng(0).choice(count, _PROBED_NODES, p=chances)]
    if grid:  # where the nearest nodes could all lie along one axis
        inwards = np.where(x > np.mean(grid.bounds, axis=1), -1, 1)
        neighbours = x[:, None] + inwards[:, None] * np.diag(grid.spacing)
        return _typical_correlation(kernel, x, neighbours)
    # Axes may have different units, and then the nearest nodes are not the most alike.
    extent = np.ptp(rule.nodes, axis=0)
    for units in 1, np.where(extent > 0, extent, 1):
        tree = KDTree(rule.nodes / units, balanced_tree=False)
        nearest = tree.query(x / units, range(1, min(2 * dim + 1, count) + 1))[1]
        correlation = _typical_correlation(kernel, x, rule.nodes[nearest])
        if correlation >= _LEAST_CORRELATION:
            break
    return correlation


def _typical_correlation(kernel: Kernel, x: Array, neighbours: Array) -> float:
    a, b = np.repeat(x, neighbours.shape[1], axis=0), neighbours.reshape(-1, x.shape[1])
    scale = np.sqrt(np.abs(kernel.paired(a, a))) * np.sqrt(np.abs(kernel.paired(b, b)))
    ratios = np.divide(kernel.paired(a, b), scale, out=np.ones(len(a)), where=scale > 0)
    return float(np.median(ratios.reshape(len(x), -1).min(axis=1)))
