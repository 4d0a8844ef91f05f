"""Cut two meshes of intervals, triangles or tetrahedra into pieces that both share."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial import KDTree
from skfem import Mesh

from uqlib._inputs import Array, Indices
from uqlib._resources import row_blocks
from uqlib.geometry.cells import cell_volumes

_ON_FACE = 1e-11  # in barycentric coordinates


@dataclass(frozen=True)
class Supermesh:
    """Simplices, each inside one cell of the first mesh and one cell of the second.

    `cells[m, i]` is the cell of mesh m that holds piece i, and `hats[m, i, a, b]` is the value of
    that cell's bth hat function at the piece's ath corner.
    """

    cells: Indices
    hats: Array
    volumes: Array


def supermesh(first: Mesh, second: Mesh) -> Supermesh:
    """The common refinement of two simplex meshes, on the region that both cover."""
    corners, others = first.p.T[first.t.T], second.p.T[second.t.T]
    size = corners.shape[1]
    to_local = np.linalg.inv(others[:, 1:] - others[:, :1])
    pairs, kept_pairs, kept_pieces = _neighbours(corners, others), [], []
    for rows in row_blocks(len(pairs), 2 * size, "Supermesh"):
        i, k = pairs[rows].T
        local = (corners[i] - others[k, :1]) @ to_local[k]
        own = np.broadcast_to(np.eye(size), (len(i), size, size))
        pieces = np.concatenate([own, 1 - local.sum(axis=2, keepdims=True), local], axis=2)
        owner = np.flatnonzero(np.all(pieces.max(axis=1) > _ON_FACE, axis=1))
        pieces = pieces[owner]
        for hat in range(size, 2 * size):  # a cell is where all its hat functions are positive
            pieces, source = clip(pieces, hat)
            owner = owner[source]
        kept_pairs.append(pairs[rows][owner])
        kept_pieces.append(pieces)
    cells = np.concatenate([pairs[:0], *kept_pairs]).T
    hats = np.array(np.split(np.concatenate([np.empty((0, size, 2 * size)), *kept_pieces]), 2, 2))
    return Supermesh(cells, hats, cell_volumes(first)[cells[0]] * np.abs(np.linalg.det(hats[0])))


def clip(pieces: Array, column: int) -> tuple[Array, Indices]:
    """Simplices that cover the part where one linear function is positive, and where each is from.

    `pieces[i, a]` holds the values of some linear functions at corner a. While a simplex has
    corners on both sides, it is split in two where the edge between them crosses zero.
    """
    source, done, sources = np.arange(len(pieces)), [], []
    while True:
        values = pieces[:, :, column]
        inside, outside = values.max(axis=1) > _ON_FACE, values.min(axis=1) < -_ON_FACE
        done.append(pieces[inside & ~outside])
        sources.append(source[inside & ~outside])
        if not (cut := inside & outside).any():
            return np.concatenate(done), np.concatenate(sources)
        pieces, values, each = pieces[cut], values[cut], np.arange(cut.sum())
        high, low = values.argmax(axis=1), values.argmin(axis=1)
        above, below = values[each, high, None], values[each, low, None]
        crossing = (above * pieces[each, low] - below * pieces[each, high]) / (above - below)
        pieces, source = np.concatenate([pieces, pieces]), np.tile(source[cut], 2)
        pieces[each, low] = pieces[len(each) + each, high] = crossing


def _neighbours(first: Array, second: Array) -> Indices:
    """The pairs of cells whose bounding boxes overlap. Each cell looks for the smaller ones."""
    (low, high), (other_low, other_high) = ((c.min(axis=1), c.max(axis=1)) for c in (first, second))
    centres = [(low + high) / 2, (other_low + other_high) / 2]
    sizes = [(high - low).max(axis=1), (other_high - other_low).max(axis=1)]
    pairs = []
    for m in (0, 1):
        tree = KDTree(centres[1 - m])
        for rows in row_blocks(len(sizes[m]), 16, "Overlapping cells"):
            found = tree.query_ball_point(centres[m][rows], sizes[m][rows], p=np.inf)
            seekers = np.repeat(np.arange(rows.start, rows.stop), list(map(len, found)))
            i, k = (seekers, np.fromiter(chain.from_iterable(found), int))[:: 1 - 2 * m]
            overlap = np.all((low[i] < other_high[k]) & (other_low[k] < high[i]), axis=1)
            pairs.append(np.column_stack([i, k])[overlap & ((sizes[0][i] < sizes[1][k]) == m)])
    return np.concatenate(pairs)
