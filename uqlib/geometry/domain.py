"""The three ways to say where a field lives: points, a grid or a mesh."""

import math
import os
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from skfem import Mesh, MeshHex1, MeshLine1, MeshQuad1, MeshTet1, MeshTri1
from skfem.mesh.mesh_dg import MeshDG

from uqlib._inputs import Array, Indices, as_points, read_only
from uqlib.geometry.cells import hull_cells, require_filled
from uqlib.geometry.grid import Grid

Where: TypeAlias = ArrayLike | Grid | Mesh

_SIMPLEX_MESH = {1: MeshLine1, 2: MeshTri1, 3: MeshTet1}
_FLAT = 1e-12  # of the longest side of the bounding box


def points_of(where: Where) -> Array:
    """The (n, d) points at which a field on `where` has its values."""
    if isinstance(where, Grid):
        return where.points
    if isinstance(where, str | os.PathLike) or hasattr(where, "cells_dict"):
        given = "a meshio mesh" if hasattr(where, "cells_dict") else f"the path {where!r}"
        raise TypeError(
            f"where is {given}, and must be points, a Grid or a scikit-fem mesh. Read a file with "
            "m = meshio.read(path), and convert it with skfem.io.from_meshio(m). That drops the "
            "third coordinate of triangles, so for a curved surface use "
            "skfem.MeshTri(m.points.T, m.cells_dict['triangle'].T)."
        )
    points = as_points(where.p.T if isinstance(where, Mesh) else where, "where")
    if len(points) == 0:
        raise ValueError("where holds no points. Give at least one point, a Grid or a mesh.")
    return read_only(points.copy())


def simplex_mesh(where: Where, lengths: ArrayLike = 1.0) -> Mesh:
    """The domain as straight-sided intervals, triangles or tetrahedra, with no spare vertex.

    The cells of a surface, or of a slice of a grid, have fewer dimensions than their corners. The
    domain of bare points is their convex hull, provided that they fill it.
    """
    points = points_of(where)
    dim = points.shape[1]
    if dim not in _SIMPLEX_MESH:
        raise ValueError(
            f"where is {dim}-dimensional, and only domains of up to 3 dimensions can be meshed. "
            "For karhunen_loeve, use method='nystrom' with a quadrature rule in weights=."
        )
    if isinstance(where, Mesh):
        return _mesh_of(points, _mesh_cells(where))
    if isinstance(where, Grid) and dim > 1 < where.size:
        spread = np.flatnonzero(where.spacing)
        mesh = _SIMPLEX_MESH[len(spread)].init_tensor(*(np.sort(where.axes[k]) for k in spread))
        corners = np.repeat(points[:1].T, mesh.nvertices, axis=1)
        corners[spread] = mesh.p
        return type(mesh)(corners, mesh.t)
    mesh = hull_mesh(points, lengths)
    require_filled(mesh.p.T, mesh.t, lengths)
    return mesh


def hull_mesh(points: Array, lengths: ArrayLike = 1.0) -> Mesh:
    """The convex hull of the points, in cells that are compact in units of `lengths`."""
    return _mesh_of(points, hull_cells(points, lengths))


def spanned_axes(points: Array) -> Indices:
    """The axes along which the points differ by more than rounding."""
    extent = np.ptp(points, axis=0)
    return np.flatnonzero(extent > _FLAT * extent.max())


def flattened(mesh: Mesh) -> Mesh:
    """A mesh from `simplex_mesh` without its constant coordinates, for solving equations on."""
    if len(mesh.t) == len(mesh.p) + 1:
        return mesh
    axes = spanned_axes(mesh.p.T)
    if len(mesh.t) != len(axes) + 1:
        raise ValueError(
            f"The mesh is a curved or tilted surface or line in {len(mesh.p)} dimensions, on which "
            "this equation is not implemented. If it is flat, give it coordinates in its own "
            "plane. uq.gaussian_field and uq.karhunen_loeve serve any surface."
        )
    return type(mesh)(mesh.p[axes], mesh.t)


def _mesh_of(points: Array, cells: Indices) -> Mesh:
    used, renumbered = np.unique(cells, return_inverse=True)
    kind = _SIMPLEX_MESH[len(cells) - 1]
    return kind(points[used].T.copy(), renumbered.reshape(cells.shape).copy())


def _mesh_cells(mesh: Mesh) -> Indices:
    for linear in (MeshLine1, MeshTri1, MeshTet1, MeshQuad1, MeshHex1):
        if isinstance(mesh, linear) and not isinstance(mesh, MeshDG):
            cells = mesh.t
            if mesh.elem is not linear.elem:
                # One refinement makes vertices of a second-order mesh's nodes, in their order.
                cells = linear(mesh.p[:, : cells.max() + 1].copy(), cells).refined().t
            if linear is MeshQuad1:
                cells = MeshQuad1(mesh.p, cells).to_meshtri().t
            if linear is MeshHex1:
                cells = MeshHex1(mesh.p, cells).to_meshtet().t
            if len(cells) <= len(mesh.p) + 1:
                return cells
    raise TypeError(
        f"where is a {type(mesh).__name__} in {len(mesh.p)} dimensions, which is not supported. "
        "Use a non-periodic mesh of intervals, triangles, quadrilaterals, tetrahedra or hexahedra."
    )


def rotated(points: Array, angle: float) -> Array:
    """The (n, 2) points turned anticlockwise about the origin, or any points if the angle is 0."""
    if not angle:
        return points
    # A matrix product could round equal points differently, and a rough kernel would notice.
    x, y = points.T
    cos, sin = math.cos(angle), math.sin(angle)
    return np.column_stack([cos * x - sin * y, sin * x + cos * y])
