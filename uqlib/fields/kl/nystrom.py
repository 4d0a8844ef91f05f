"""The method of Nyström (1930): replace the integral by a quadrature rule."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import KDTree

from uqlib._inputs import Array
from uqlib._resources import require_memory, row_blocks
from uqlib._threads import matrix_of_blocks
from uqlib.fields.kl.modes import Modes
from uqlib.fields.kl.orientation import LARGEST_MULTIPLICITY, orient
from uqlib.fields.kl.quadrature import Rule, warn_if_unresolved
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import Kernel
from uqlib.kernels.lags import lag_table
from uqlib.linalg.eigen import leading_eigenpairs
from uqlib.linalg.toeplitz import Toeplitz

# Up to here, forming the matrix takes less time than the FFTs would.
_LARGEST_DENSE_GRID = 1000
# Relative to the first eigenvalue. Below it, dividing by an eigenvalue only magnifies rounding.
_RESOLVED = 1e-13

IF_UNRESOLVED = (
    "The expansion describes the values at these points, but its eigenvalues and error are not "
    "those of the field between them. Use a spacing well below the correlation length."
)


def weighted_matrix(kernel: Kernel, rule: Rule) -> Array:
    """The lower triangle of Q^(1/2) C Q^(1/2), where Q holds the weights."""
    x, root = rule.nodes, np.sqrt(rule.weights)

    def block(i: slice, k: slice) -> Array:
        return kernel.matrix(x[i], x[k]) * root[k] * root[i, None]

    return matrix_of_blocks(block, (len(x), len(x)), kernel.thread_safe, upper_only=True).T


def interpolation_formula(kernel: Kernel, rule: Rule, modes: Modes, x: Array) -> Array:
    """Modes at any points x, from `modes.columns`, their values at the nodes."""
    return (kernel(x, rule.nodes) * rule.weights) @ modes.columns / modes.values


class Nystrom:
    """The eigenproblem of `weighted_matrix`, which is not formed if FFTs can apply it."""

    def __init__(self, kernel: Kernel, rule: Rule, grid: Grid | None) -> None:
        self.kernel = kernel
        self.rule = rule
        self.grid = grid
        self.size = len(rule.weights)
        self.trace = rule.trace(kernel)
        self.matrix: Array | Callable[[Array], Array]
        lags = lag_table(kernel, grid) if grid and self.size > _LARGEST_DENSE_GRID else None
        if lags is not None:
            self.method, self.matrix = "nystrom with FFT products", Toeplitz(lags).__matmul__
            return
        require_memory(
            self.size**2,
            f"The covariance matrix of {self.size:,} points",
            "Use a coarser mesh and evaluate kl.eigenfunctions at the fine points. A stationary "
            "kernel needs no matrix on a Grid, nor elsewhere with method='auto' and fewer modes.",
        )
        self.method, self.matrix = "nystrom", weighted_matrix(kernel, rule)

    def check_resolution(self) -> None:
        warn_if_unresolved(self.kernel, self.rule, self.grid, IF_UNRESOLVED)

    def solve(self, count: int) -> Modes:
        return weighted_modes(self.kernel, self.rule, self.matrix, count)


def weighted_modes(
    kernel: Kernel, rule: Rule, matrix: Array | Callable[[Array], Array], count: int
) -> Modes:
    """From `weighted_matrix`, or from a function that multiplies by C."""
    root = np.sqrt(rule.weights)
    if callable(product := matrix):
        shape = len(root), len(root)
        matrix = LinearOperator(shape, lambda v: root * product(root * v.ravel()), dtype=float)
    values, vectors = leading_eigenpairs(matrix, count + LARGEST_MULTIPLICITY)
    at_nodes = vectors / root[:, None]
    at_nodes = orient(values, at_nodes, at_nodes, rule.nodes)
    return Modes(values, at_nodes, partial(interpolate, kernel, rule))


def interpolate(kernel: Kernel, rule: Rule, modes: Modes, points: Array) -> Array:
    """`interpolation_formula`, in blocks and only where it is needed and stable."""
    if np.array_equal(points, rule.nodes):
        return modes.columns.copy()
    distance, nearest = KDTree(rule.nodes).query(points)
    # The nearest node serves for the nodes themselves, and for modes that carry no variance.
    functions = modes.columns[nearest]
    between = np.flatnonzero(distance > 0)
    resolved = modes.first(int(np.sum(modes.values > _RESOLVED * modes.values[0])))
    for rows in row_blocks(len(between), len(rule.nodes), "Eigenfunctions", at_least=16):
        values = interpolation_formula(kernel, rule, resolved, points[between[rows]])
        functions[between[rows], : values.shape[1]] = values
    return functions
