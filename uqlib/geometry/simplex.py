"""The sizes of intervals, triangles and tetrahedra."""

import math
from typing import Any

import numpy as np
from skfem import Mesh

from uqlib._inputs import Array


def simplex_volumes(corners: Array) -> Array:
    """The length, area or volume of each simplex, from its (corner, axis) array. A point's is 1."""
    edges: Any = corners[:, 1:] - corners[:, :1]
    if edges.shape[1] < edges.shape[2]:  # on a surface, take the edges in the cell's own plane
        edges = np.linalg.qr(edges.mT, mode="r")
    return np.abs(np.linalg.det(edges)) / math.factorial(edges.shape[1])


def cell_volumes(mesh: Mesh) -> Array:
    """Those of a mesh's cells."""
    return simplex_volumes(mesh.p.T[mesh.t.T])
