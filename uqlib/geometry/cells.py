"""Intervals, triangles and tetrahedra: their sizes, and those that fill the hull of bare points."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError
from skfem import Mesh

from uqlib._inputs import Array, Indices
from uqlib._warnings import warn

_THIN = 1e-10  # of the points' widest spread: a lesser one is rounding error
# A flat plate that is tilted, and then rounded, is about this thick for its width.
_SURELY_FLAT, _PERHAPS_FLAT = 2e-3, 2e-2
_NEIGHBOURS = 8  # the distance to the last is the local spacing; random points leave no such gap
# Shares of the hull that are far from every point. An L-shaped domain leaves 14% of its hull empty.
_SOME_VOID, _MUCH_VOID = 0.04, 0.25
_SHEET = 0.15  # the thickness of a typical neighbourhood over its width; about 0.5 in a solid
_MEND = "Pass a scikit-fem mesh, which may be a surface, or give karhunen_loeve weights=."


def simplex_volumes(corners: Array) -> Array:
    """The length, area or volume of each simplex, from its (corner, axis) array. A point's is 1."""
    edges: Any = corners[:, 1:] - corners[:, :1]
    if edges.shape[1] < edges.shape[2]:  # on a surface, take the edges in the cell's own plane
        edges = np.linalg.qr(edges.mT, mode="r")
    return np.abs(np.linalg.det(edges)) / math.factorial(edges.shape[1])


def cell_volumes(mesh: Mesh) -> Array:
    """Those of a mesh's cells."""
    return simplex_volumes(mesh.p.T[mesh.t.T])


def hull_cells(points: Array, lengths: ArrayLike) -> Indices:
    """Delaunay cells, one a column, that are compact in units of `lengths`."""
    flat = ValueError(
        f"The {len(points)} points of where enclose no {points.shape[1]}-dimensional region to "
        "integrate over. Spread them out, drop a coordinate that is constant, or give "
        "karhunen_loeve a quadrature rule in weights=."
    )
    if points.shape[1] == 1:
        _, order = np.unique(points[:, 0], return_index=True)
        if len(order) < 2:
            raise flat
        return np.array([order[:-1], order[1:]])
    centred = (points - points.mean(axis=0)) / np.asarray(lengths)
    spreads = np.linalg.svd(centred, compute_uv=False)
    if spreads[-1] <= _THIN * spreads[0]:
        raise flat
    try:
        cells = Delaunay(centred).simplices
    except QhullError:
        raise flat from None
    # Points on a lattice give some cells of no volume.
    volumes = simplex_volumes(points[cells])
    return cells[volumes > 1e-14 * volumes.max()].T


def require_filled(points: Array, cells: Indices, lengths: ArrayLike) -> None:
    """Refuse points that seem to lie on a curve or a surface, and warn of holes and bays."""
    count, dim = points.shape
    lattice = np.prod([len(np.unique(axis)) for axis in points.T], dtype=float) == count
    if lattice:
        return
    _require_thickness(points, lengths)
    if count <= 3**dim:
        return
    # With the same spread in every direction, the answer does not depend on the units.
    points = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
    tree, volumes = KDTree(points), simplex_volumes(points[cells.T])
    distances, near = tree.query(points, _NEIGHBOURS + 1)
    depth = tree.query(points[cells].mean(axis=0))[0]
    void = volumes[depth > distances[cells, -1].max(axis=0)].sum() / volumes.sum()
    axes = np.linalg.svd(points[near] - points[near].mean(axis=1, keepdims=True), compute_uv=False)
    sheet = np.median(axes[:, -1] / axes[:, 0]) < _SHEET
    if sheet or void > _MUCH_VOID or len(ConvexHull(points).vertices) == count:
        raise ValueError(
            f"The {count:,} points of where do not fill their convex hull. They may lie on a curve "
            f"or a surface, or in clusters, so their domain cannot be told. {_MEND}"
        )
    if void > _SOME_VOID:
        warn(
            f"The domain of bare points is their convex hull, and about {void:.0%} of this one is "
            f"far from every point. If that is a hole or a bay, the result is wrong. {_MEND}",
        )


def _require_thickness(points: Array, lengths: ArrayLike) -> None:
    """Rounding gives flat points a little volume, and the expansion would be that of a film."""
    extent = np.ptp(points, axis=0)
    spreads = np.linalg.svd((points - points.mean(axis=0)) / extent, compute_uv=False)
    thickness = spreads[-1] / spreads[0]
    # One coordinate may also be constant, but for the rounding of single precision.
    scaled = extent / np.asarray(lengths)
    in_single = np.array_equal(points, points.astype(np.float32))
    is_constant = in_single and scaled.min() < 5e-7 * scaled.max()
    problem = f"The {len(points):,} points of where lie in a plane or on a line, up to"
    if thickness < _SURELY_FLAT or is_constant or _is_a_rounded_slope(points):
        raise ValueError(f"{problem} rounding, so they enclose no region. {_MEND}")
    if thickness < _PERHAPS_FLAT:
        warn(
            f"{problem} {thickness:.1%} of their width. They are taken to fill a thin solid, which "
            f"is wrong if that thickness is only rounding. {_MEND}"
        )


def _is_a_rounded_slope(points: Array) -> bool:
    """Whether the coordinate with fewest values is a rounded linear function of the others."""
    axis = int(np.argmin([len(np.unique(x)) for x in points.T]))
    steps = np.diff(np.unique(points[:, axis]))
    centred = points - points.mean(axis=0)
    others = np.delete(centred, axis, axis=1)
    residuals = centred[:, axis] - others @ np.linalg.lstsq(others, centred[:, axis])[0]
    return len(points) > 30 and len(steps) > 2 and np.abs(residuals).max() < 0.6 * steps.min()
