"""White noise, as finite elements see it: its integrals against the hat functions."""

import numpy as np
from scipy import sparse
from skfem import Mesh

from uqlib._inputs import Array, Indices
from uqlib.geometry.cells import cell_volumes
from uqlib.geometry.domain import flattened, simplex_mesh
from uqlib.geometry.supermesh import supermesh

_COVERED = 1e-9  # a smaller share of a cell outside the other mesh is rounding error


def white_noise(mesh: Mesh) -> sparse.csr_array:
    r"""The sparse matrix H for which :math:`b = H\xi` is the load vector of white noise.

    Entry i of b is the noise integrated against the hat function of vertex i, so its covariance
    :math:`HH^T` is the mass matrix. Each cell draws d + 1 numbers of its own, and nothing global
    is factorised.

    The method is that of Croci et al. (2018).

    Parameters
    ----------
    mesh : skfem.Mesh or Grid
        In one to three dimensions, or a surface. Quadrilaterals and hexahedra are split into
        simplices, and vertices that belong to no cell are left out.

    Returns
    -------
    (vertices, (d + 1) * cells) scipy.sparse.csr_array

    Examples
    --------
    >>> H = uq.white_noise(uq.Grid(3, (0, 12)))
    >>> (H @ H.T).toarray().round(12)
    array([[2., 1., 0.],
           [1., 4., 1.],
           [0., 1., 2.]])
    """
    mesh = simplex_mesh(mesh)
    return gather(
        mesh, np.arange(mesh.nelements), cell_factors(cell_volumes(mesh), len(mesh.t) - 1)
    )


def cell_factors(volumes: Array, dim: int) -> Array:
    """The Cholesky factor of each cell's own mass matrix."""
    unit_mass = (1 + np.eye(dim + 1)) / ((dim + 1) * (dim + 2))
    return np.sqrt(volumes)[:, None, None] * np.linalg.cholesky(unit_mass)


def gather(mesh: Mesh, cells: Indices, factors: Array) -> sparse.csr_array:
    """Give each factor noise of its own, and add its rows to the vertices of its cell."""
    count, size, _ = factors.shape
    rows, columns = np.broadcast_arrays(
        mesh.t.T[cells, :, None], np.arange(count * size).reshape(count, 1, size)
    )
    entries = (factors.ravel(), (rows.ravel(), columns.ravel()))
    matrix = sparse.csr_array(entries, shape=(mesh.p.shape[1], count * size))
    matrix.eliminate_zeros()
    return matrix


def coupled_white_noise(first: Mesh, second: Mesh) -> tuple[sparse.csr_array, sparse.csr_array]:
    r"""Matrices for which :math:`H_1\xi` and :math:`H_2\xi` are the same white noise on two meshes.

    Each has the law of :func:`white_noise`, and :math:`H_1H_2^T` holds the integrals of one mesh's
    hat functions against the other's. The noise is drawn on their *supermesh*, whose cells each lie
    in one cell of both. The meshes need not be nested, nor cover the same region.

    The method is that of Croci et al. (2018).

    Examples
    --------
    >>> H1, H2 = uq.coupled_white_noise(uq.Grid(3, (0, 6)), uq.Grid(2, (0, 6)))
    >>> (H1 @ H2.T).toarray().round(12)
    array([[1.25, 0.25],
           [1.5 , 1.5 ],
           [0.25, 1.25]])
    """
    meshes = flattened(simplex_mesh(first)), flattened(simplex_mesh(second))
    dim, other_dim = (len(mesh.p) for mesh in meshes)
    if dim != other_dim:
        raise ValueError(
            f"The meshes must have one dimension, but they have {dim} and {other_dim}."
        )
    pieces = supermesh(*meshes)
    # On a piece, a mesh's hat function is the piece's hat functions weighted by its values.
    factors = pieces.hats.mT @ cell_factors(pieces.volumes, dim)
    shared = list(map(gather, meshes, pieces.cells, factors))
    own = sparse.block_diag(list(map(_uncovered, meshes, pieces.cells, factors)))
    both = sparse.csr_array(sparse.hstack([sparse.vstack(shared), own]))
    return both[: meshes[0].nvertices], both[meshes[0].nvertices :]


def _uncovered(mesh: Mesh, cells: Indices, factors: Array) -> sparse.csr_array:
    """Independent noise for the parts of cells that lie outside the other mesh."""
    whole = cell_factors(volumes := cell_volumes(mesh), len(mesh.p))
    missing = whole @ whole.mT
    np.subtract.at(missing, cells, factors @ factors.mT)
    partial = np.flatnonzero(missing.sum(axis=(1, 2)) > _COVERED * volumes)
    values, vectors = np.linalg.eigh(missing[partial])
    # The symmetric root does not depend on which eigenvectors LAPACK happens to return.
    roots = np.sqrt(values * (values > _COVERED * values[:, -1:]))
    return gather(mesh, partial, (vectors * roots[:, None]) @ vectors.mT)
