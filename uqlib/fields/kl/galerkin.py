"""Galerkin's method: seek the eigenfunctions in a trial space.

For its use on a covariance, see Ghanem and Spanos (1991).
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import bsr_array, diags_array, issparse

from uqlib._inputs import Array
from uqlib._resources import require_memory, row_blocks
from uqlib.fields.kl.modes import Modes
from uqlib.fields.kl.nystrom import interpolate
from uqlib.fields.kl.orientation import LARGEST_MULTIPLICITY, orient
from uqlib.fields.kl.quadrature import warn_if_unresolved
from uqlib.fields.kl.spaces import Space
from uqlib.kernels.base import Kernel
from uqlib.linalg.eigen import leading_eigenpairs


def assemble(kernel: Kernel, space: Space) -> tuple[Array, Array]:
    """K and M by quadrature, from the values of the basis functions at the nodes."""
    nodes, basis = space.rule.nodes, space.at_nodes
    weighted = diags_array(space.rule.weights) @ basis
    matrix = np.zeros((basis.shape[1], basis.shape[1]))
    for x in row_blocks(len(nodes), len(nodes), "Galerkin matrix", at_least=64):
        integral_over_y = weighted.T @ kernel(nodes, nodes[x])
        i = np.unique(weighted[x].nonzero()[1])  # the basis functions alive at x
        matrix[i] += weighted[x][:, i].T @ integral_over_y.T
    if nodes.shape[1] == 1:
        intervals = space.intervals()
        correction = kink_correction(kernel, intervals, len(nodes) // len(intervals))
        matrix += _dense(weighted.T @ (correction @ basis))
    return (matrix + matrix.T) / 2, _dense(weighted.T @ basis)


def kink_correction(kernel: Kernel, intervals: Array, order: int) -> bsr_array:
    """The matrix E for which (C Q + E) f integrates C(x_k, y) f(y) accurately at each node x_k.

    This is for one dimension, where the kernel may have a kink at x = y. The nodes are `order`
    Gauss points in each interval, on which f is a polynomial of lower degree.

    Gauss's rule assumes smoothness, so the interval that holds x_k is integrated again in two
    pieces that meet at x_k. Without this, the exponential kernel limits every space to order 2.
    """
    nodes, weights = leggauss(order)
    centre, half_width = intervals.mean(axis=1, keepdims=True), np.diff(intervals) / 2
    barycentric = (-1) ** np.arange(order) * np.sqrt((1 - nodes**2) * weights)

    def covariances(node: float, others: Array) -> Array:
        y = centre + half_width * others
        x = np.broadcast_to(centre + half_width * node, y.shape)
        return kernel.paired(x.reshape(-1, 1), y.reshape(-1, 1)).reshape(y.shape)

    blocks = np.empty((len(intervals), order, order))
    for k, node in enumerate(nodes):
        left, right = (node + 1) / 2, (1 - node) / 2
        split_nodes = np.r_[node - left + left * nodes, node + right + right * nodes]
        weighted = covariances(node, split_nodes) * np.r_[left * weights, right * weights]
        lagrange = barycentric / (split_nodes[:, None] - nodes)  # f there, from f at the nodes
        split = (weighted / lagrange.sum(axis=1)) @ lagrange
        blocks[:, k] = np.abs(half_width) * (split - covariances(node, nodes) * weights)
    diagonal = np.arange(len(intervals) + 1)
    return bsr_array((blocks, diagonal[:-1], diagonal))


def standard_form(K: Array, M: Array) -> tuple[Array, Array]:
    """The symmetric R^-T K R^-1, which has the eigenvalues of K v = lambda M v, and R^T R = M."""
    R = cholesky(M)
    return solve_triangular(R, solve_triangular(R, K, trans="T").T, trans="T"), R


class Galerkin:
    """The eigenproblem K v = lambda M v of a trial space."""

    def __init__(self, kernel: Kernel, space: Space) -> None:
        self.kernel, self.space, self.size = kernel, space, space.at_nodes.shape[1]
        self.method = f"galerkin with {space.name}"
        require_memory(
            5 * self.size**2,
            f"Galerkin's method with {self.size:,} basis functions",
            "Use a coarser mesh, or method='nystrom' on a Grid, which needs no matrix.",
        )
        self.trace = space.rule.trace(kernel)
        self.matrix, self.root_mass = standard_form(*assemble(kernel, space))

    def check_resolution(self) -> None:
        """In one dimension, `kink_correction` keeps the integrals accurate on any mesh."""
        if self.space.rule.nodes.shape[1] > 1:
            consequence = (
                "They are the quadrature nodes of Galerkin's method, so its eigenvalues will be "
                "too large and its error too small. Refine the mesh, or raise the degree."
            )
            warn_if_unresolved(self.kernel, self.space.rule, None, consequence)

    def solve(self, count: int) -> Modes:
        wanted = min(count + LARGEST_MULTIPLICITY, self.size)
        require_memory(
            3 * wanted * len(self.space.rule.nodes), f"Finding {count:,} modes", "Ask for fewer."
        )
        return self._modes(wanted)

    def _modes(self, count: int) -> Modes:
        values, vectors = leading_eigenpairs(self.matrix, count)
        values, vectors = values[:count], vectors[:, :count]
        coefficients = solve_triangular(self.root_mass, vectors)
        samples = self.space.at_nodes @ coefficients
        coefficients = orient(values, coefficients, samples, self.space.rule.nodes)
        return Modes(values, coefficients, partial(_evaluate, self.kernel, self.space))


def _evaluate(kernel: Kernel, space: Space, modes: Modes, points: Array) -> Array:
    functions, inside = space.evaluate(modes.columns, points)
    if not inside.all():
        at_nodes = replace(modes, columns=space.at_nodes @ modes.columns)
        functions[~inside] = interpolate(kernel, space.rule, at_nodes, points[~inside])
    return functions


def _dense(matrix: Array) -> Array:
    return matrix.toarray() if issparse(matrix) else matrix  # type: ignore[attr-defined]
