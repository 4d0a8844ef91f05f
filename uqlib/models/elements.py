"""Linear finite elements, with given values on the boundary or on part of it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array
from scipy.spatial import KDTree
from skfem import Basis, BilinearForm
from skfem.helpers import dot, grad
from skfem.models.poisson import mass

from uqlib._inputs import Array
from uqlib.geometry.cells import simplex_volumes
from uqlib.geometry.domain import Where, flattened, points_of, simplex_mesh


@BilinearForm  # type: ignore[untyped-decorator]
def _diffusion(u: Any, v: Any, given: Any) -> Any:
    return given.a * dot(grad(u), grad(v))


class LinearElements:
    """The matrices of a mesh. The unknowns are the values at its `interior` vertices.

    Those include any on the part of the boundary whose facets' middles `is_free` picks.
    """

    def __init__(self, where: Where, is_free: Callable[[Array], Any] | None = None) -> None:
        self.mesh = simplex_mesh(where)
        self.basis = Basis(flat := flattened(self.mesh), flat.elem(), intorder=2)
        self.vertices, self.centroids = self.mesh.p.T, self.mesh.p[:, self.mesh.t].mean(axis=1).T
        facets = flat.facets[:, flat.boundary_facets()].T
        free = (
            is_free(self.vertices[facets].mean(axis=1)) if is_free else np.zeros(len(facets), bool)
        )
        self.free_facets, self.fixed = facets[free], np.unique(facets[~free])
        self.interior = np.setdiff1d(np.arange(len(self.vertices)), self.fixed)
        if len(self.interior) == 0:
            raise ValueError("mesh has no interior vertex, so the solution is zero. Refine it.")
        self.mass = mass.assemble(self.basis).tocsr()
        # The user's points come in another order, and may include some that no cell uses.
        self._point_count = len(points := points_of(where))
        self.point_of = KDTree(points).query(self.vertices)[1]

    def stiffness(self, coefficient: ArrayLike) -> csc_array:
        """The matrix of -div(a grad u), for one value of a in each cell."""
        return self.split_stiffness(coefficient)[0]

    def split_stiffness(self, coefficient: ArrayLike) -> tuple[csc_array, csc_array]:
        """Its columns for the unknowns, and those for the fixed vertices."""
        a = np.broadcast_to(np.reshape(coefficient, (-1, 1)), self.basis.dx.shape)
        rows = _diffusion.assemble(self.basis, a=a)[self.interior]
        return csc_array(rows[:, self.interior]), csc_array(rows[:, self.fixed])

    def boundary_load(self, flux: Array) -> Array:
        """The load vector of a flux with these values on the free facets."""
        corners = self.vertices[self.free_facets]
        shares = flux * simplex_volumes(corners) / corners.shape[1]
        load = np.zeros(len(self.vertices))
        np.add.at(load, self.free_facets, shares[:, None])
        return load[self.interior]

    def load(self, values: Array) -> Array:
        """The load vector of each column of values at the vertices."""
        return self.mass[self.interior] @ values

    def at_points(self, unknowns: Array) -> Array:
        """Spread each row of unknowns over the user's points, with zeros on the boundary."""
        values = np.zeros((len(unknowns), self._point_count))
        values[:, self.point_of[self.interior]] = unknowns
        return values
