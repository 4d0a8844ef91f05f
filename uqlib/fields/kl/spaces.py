"""Trial spaces for Galerkin's method: hat functions on a mesh, or polynomials on a box."""

from typing import Protocol

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import NDArray
from scipy.sparse import csr_array
from skfem import Mesh
from skfem.quadrature import get_quadrature

from uqlib._inputs import Array
from uqlib._resources import require_memory, row_blocks
from uqlib.fields.kl.quadrature import Rule, tensor_weights
from uqlib.geometry.cells import cell_volumes
from uqlib.geometry.grid import tensor_points

_ON_BOUNDARY = 1e-9  # as a fraction of a cell


class Space(Protocol):
    """Basis functions, and a quadrature rule that integrates their products exactly."""

    name: str
    rule: Rule
    at_nodes: Array | csr_array  # (nodes of the rule, basis functions)

    def intervals(self) -> Array:
        """In 1-D, the (cells, 2) ends of the cells. The rule is Gauss's on each cell in turn."""
        ...

    def evaluate(self, coefficients: Array, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The functions with these columns of coefficients, and which points are in the domain."""
        ...


class FiniteElements:
    """Continuous functions that are linear on each interval, triangle or tetrahedron."""

    name = "finite elements"

    def __init__(self, mesh: Mesh) -> None:
        self.corners, self.cells = mesh.p.T[mesh.t.T], mesh.t.T
        # Assembly is quadratic in the number of nodes, so only 1-D can afford a generous rule.
        local, weights = get_quadrature(mesh.elem.refdom, 7 if len(mesh.t) == 2 else 2)
        hats = np.vstack([1 - local.sum(axis=0), local])  # (corner, node of the cell)
        nodes = self.corners[:, :1] + local.T @ (self.corners[:, 1:] - self.corners[:, :1])
        weights = np.outer(cell_volumes(mesh), weights / weights.sum())
        self.rule = Rule(nodes.reshape(-1, len(mesh.p)), weights.ravel())
        heights, rows, columns = np.broadcast_arrays(
            hats[:, None], np.arange(weights.size).reshape(weights.shape), mesh.t[:, :, None]
        )
        self.at_nodes: Array | csr_array = csr_array(
            (heights.ravel(), (rows.ravel(), columns.ravel()))
        )

    def intervals(self) -> Array:
        return self.corners[:, :, 0]

    def evaluate(self, coefficients: Array, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        # scikit-fem's own search raises if any point is outside, without saying which.
        origins = self.corners[:, 0]
        edges = self.corners[:, 1:] - origins[:, None]
        on_surface = edges.shape[1] < edges.shape[2]
        to_local = np.linalg.pinv(edges) if on_surface else np.linalg.inv(edges)
        values = np.empty((len(points), coefficients.shape[1]))
        inside = np.empty(len(points), dtype=bool)
        for rows in row_blocks(len(points), self.cells.size, "Eigenfunctions"):
            offsets = points[rows].T - origins[:, :, None]
            local = to_local.mT @ offsets
            barycentric = np.concatenate([1 - local.sum(axis=1, keepdims=True), local], axis=1)
            depth = barycentric.min(axis=1)  # (cell, point), negative outside the cell
            if on_surface:  # a point above or below a cell is outside it too
                heights = np.linalg.norm(offsets - edges.mT @ local, axis=1)
                depth = np.minimum(depth, -heights / np.linalg.norm(edges[:, :1], axis=2))
            cell = depth.argmax(axis=0)
            hats = barycentric[cell, :, np.arange(len(cell))]
            values[rows] = np.einsum("pc,pcj->pj", hats, coefficients[self.cells[cell]])
            inside[rows] = depth.max(axis=0) >= -_ON_BOUNDARY
        return values, inside


class Polynomials:
    """Products of Legendre polynomials, up to `degree` along each axis of a box."""

    def __init__(self, bounds: Array, degree: int) -> None:
        self.name = f"polynomials of degree {degree}"
        self.bounds, self.degree, dim = bounds, degree, len(bounds)
        # Far more nodes than the polynomials need, because the rule must resolve the kernel too.
        order = max(2 * degree + 2, min(100, round(4096 ** (1 / dim))))
        require_memory(
            3 * (order * (degree + 1)) ** dim,
            f"A basis of degree {degree} in {dim} dimensions",
            "Lower the degree.",
        )
        nodes, weights = leggauss(order)
        self.centre, self.half_width = bounds.mean(axis=1), np.diff(bounds)[:, 0] / 2
        self.rule = Rule(
            self.centre + self.half_width * tensor_points([nodes] * dim),
            tensor_weights([weights * half for half in self.half_width]),
        )
        self.at_nodes: Array | csr_array = self._basis(tensor_points([nodes] * dim))

    def intervals(self) -> Array:
        return self.bounds

    def evaluate(self, coefficients: Array, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        local = (points - self.centre) / self.half_width
        values = np.empty((len(points), coefficients.shape[1]))
        for rows in row_blocks(len(points), len(coefficients), "Eigenfunctions"):
            values[rows] = self._basis(local[rows].clip(-1, 1)) @ coefficients
        return values, np.abs(local).max(axis=1) <= 1 + _ON_BOUNDARY

    def _basis(self, local: Array) -> Array:
        products = np.ones((len(local), 1))
        for axis in local.T:
            outer = products[:, :, None] * legvander(axis, self.degree)[:, None, :]
            products = outer.reshape(len(local), -1)
        return products
