"""Poisson's equation with a random load, solved for its mean and covariance without sampling."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from skfem import Mesh

from uqlib._inputs import Array, as_number
from uqlib._resources import row_blocks
from uqlib.fields.field import values_at
from uqlib.fields.kl.expansion import KarhunenLoeve
from uqlib.fields.kl.modes import Modes
from uqlib.fields.kl.orientation import orient
from uqlib.fields.kl.quadrature import trapezoid_rule, warn_if_unresolved
from uqlib.fields.kl.spaces import FiniteElements
from uqlib.generators.pivoted_cholesky import PivotedCholesky
from uqlib.geometry.domain import points_of, spanned_axes
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import KernelLike, as_kernel
from uqlib.linalg.sparse_solver import factorise_definite
from uqlib.models.elements import LinearElements


def random_load_poisson(
    mesh: Mesh,
    kernel: KernelLike,
    mean: float | Callable[[Array], ArrayLike] = 0.0,
    tol: float = 1e-9,
) -> KarhunenLoeve:
    r"""The KL expansion of u, where :math:`-\Delta u = f` and u is zero on the boundary.

    Pivoted Cholesky gives :math:`C_f \approx LL^T`, and one sparse factorisation solves
    :math:`KU = ML` for all J columns. Then :math:`C_u \approx UU^T`, whose modes come from the
    small matrix :math:`U^T M U`. For N vertices this takes O(NJ²) time and O(NJ) memory.

    The result has ``mean`` and ``variance`` at the mesh's nodes. They, and the modes, hold for any
    load with these two moments; ``sample`` takes the load to be Gaussian. Its ``error`` bounds the
    mean-square error in :math:`L^2` that ``tol`` causes, and leaves out the mesh's O(h²).

    For moment equations see Schwab and Todor (2003), and for the factorisation Harbrecht, Peters
    and Schneider (2012).

    Parameters
    ----------
    mesh : skfem.Mesh or Grid
        The domain, such as ``skfem.MeshTri.load("plate.msh")``. The elements are linear.
    kernel : kernel or callable
        The covariance of f.
    mean : float or callable
        The mean of f, as a number or a function of (n, d) points.
    tol : float
        The share of the load's variance that may be left out. A rough kernel needs a large one,
        such as 0.01, or J will be nearly N.

    Examples
    --------
    >>> u = uq.models.random_load_poisson(uq.Grid((33, 33)), uq.SquaredExponential(0.4), mean=1)
    >>> float(u.mean[16, 16].round(4)), u.eigenvalues[:2].round(5)
    (0.0736, array([1.04e-03, 5.00e-05]))
    """
    elements, tol = LinearElements(mesh), as_number(tol, "tol", 0, 1)
    x, inner = elements.vertices, elements.interior
    kernel = as_kernel(kernel, x)
    consequence = (
        "The mesh is too coarse for the load, so the variance will be too large. Refine the mesh, "
        "or check the units."
    )
    grid = mesh if isinstance(mesh, Grid) else None
    # The equation smooths its load, so it bears a coarser mesh than an expansion of the load would.
    warn_if_unresolved(kernel, trapezoid_rule(mesh), grid, consequence, least=0.25)
    load = PivotedCholesky(kernel, x, tol * kernel.paired(x, x).sum() or None)
    solve = factorise_definite(elements.stiffness(1.0), "The stiffness matrix")
    L = np.column_stack([values_at(mean, x, "mean"), load.factor])
    U = np.zeros(L.shape)
    for columns in row_blocks(L.shape[1], len(x), "Solves", at_least=16):
        U[inner, columns] = solve(elements.load(L[:, columns]))
    mean_u, U = U[:, :1], U[:, 1:]

    values, vectors = np.linalg.eigh(U.T @ (elements.mass @ U))
    kept = np.flatnonzero(values > 1e-14 * values.max(initial=0))[::-1]  # the rest is rounding
    functions = U @ (vectors[:, kept] / np.sqrt(values[kept]))
    functions = orient(values[kept], functions, functions, x) if len(kept) else functions
    # No eigenvalue of the Laplacian is below the first of the bounding box.
    least = np.sum((np.pi / np.ptp(x, axis=0)[spanned_axes(x)]) ** 2)
    error = elements.mass.sum(axis=1).max() * load.error / least**2

    at = partial(_interpolate, points_of(mesh), elements)
    modes = Modes(values[kept], functions, partial(_modes_at, at))
    return KarhunenLoeve.from_modes(mesh, partial(at, mean_u), modes, error, "random load")


def _interpolate(own: Array, elements: LinearElements, columns: Array, points: Array) -> Array:
    if np.array_equal(points, own):
        return elements.at_points(columns[elements.interior].T).T
    values, inside = FiniteElements(elements.mesh).evaluate(columns, points)
    return values * inside[:, None]


def _modes_at(at: Callable[[Array, Array], Array], modes: Modes, points: Array) -> Array:
    return at(modes.columns, points)
