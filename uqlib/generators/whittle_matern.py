"""Matérn fields as solutions of an elliptic equation driven by white noise."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.special import poch
from skfem import Mesh

from uqlib._inputs import Array, Indices, as_number
from uqlib.fields.field import Mean
from uqlib.fields.white_noise import coupled_white_noise, white_noise
from uqlib.generators.probed import ProbedField, add_rows
from uqlib.generators.whittle_operator import renumbered, require_factors, whittle_solver
from uqlib.geometry.domain import flattened, rotated, simplex_mesh, spanned_axes
from uqlib.geometry.grid import Grid, tensor_points
from uqlib.geometry.padded_mesh import padded_mesh
from uqlib.kernels.base import Kernel, KernelLike
from uqlib.kernels.matern import matern_correlation
from uqlib.kernels.stationary import Exponential, Matern

_LARGEST_NU = 1000  # a realisation takes nu / 2 solves
_MOST_PADDING = 1e7  # lengths; beyond this, rounding spoils the mesh
_REFLECTED = 1e-3  # the correlation with a point's mirror image that the default padding allows


class WhittleMatern(ProbedField):
    r"""An approximate Matérn field, by linear finite elements for Whittle's equation.

    .. math::
        (I - \kappa^{-2}\Delta)^k Z = \eta\,\dot W, \qquad k = \frac\nu2 + \frac d4, \quad
        \kappa = \frac{\sqrt{2\nu}}{\ell}, \quad
        \eta^2 = \sigma^2\frac{\Gamma(\nu + d/2)\,(4\pi)^{d/2}}{\Gamma(\nu)\,\kappa^d}.

    Sparse matrices are factorised once: one if k is whole, and otherwise about ten complex ones.
    On N vertices in two dimensions that takes O(N^1.5) time, and a realisation O(N log N); in
    three, O(N²) and O(N^(4/3)). The cells must be well below the correlation length, and all the
    more so for a small :math:`\nu`. Check ``error``.

    This is the SPDE approach of Lindgren, Rue and Lindström (2011).

    Parameters
    ----------
    kernel : Matern or Exponential
        With :math:`\nu \le 1000`. The lengths may differ, and the kernel may have an angle.
    where : Grid or skfem.Mesh
        In one to three dimensions. A constant coordinate, as of a flat mesh with z = 0, is dropped.
    padding : float, optional
        How far, at least, the equation's domain reaches beyond ``where``. The vertices are then
        triangulated afresh with the padding, whose cells grow outward and fill any holes. The
        default, two lengths or more, keeps the boundary's effect near 0.1% of the
        variance. With 0, the mesh is used as it is, and its no-flux boundary doubles the variance.
        The new cells are as wide as they are long, in correlation lengths, so around elongated
        cells they can far outnumber the given ones: see ``mesh.nvertices``.
    mean
        As for :class:`GaussianField`.

    Attributes
    ----------
    mesh : skfem.Mesh
        The mesh on which the equation is solved, padding included.
    error : float
        The largest error in an entry of the covariance matrix. Beyond 500 points it is an estimate:
        twice the largest in about 100 columns, chosen to find it. The first use computes it.

    Examples
    --------
    >>> field = uq.WhittleMatern(uq.Matern(nu=1, length=0.3, variance=4), uq.Grid((21, 21)))
    >>> field.sample(3, rng=0).shape
    (3, 21, 21)
    >>> field.error < 0.05 * 4
    True
    """

    _best_batch = 16

    def __init__(
        self,
        kernel: KernelLike,
        where: Grid | Mesh,
        *,
        padding: float | None = None,
        mean: Mean = 0.0,
    ) -> None:
        super().__init__(kernel, where, mean=mean)
        if not isinstance(where, Grid | Mesh):
            raise TypeError(
                f"where must be a uq.Grid or a scikit-fem mesh, got a {type(where).__name__}. For "
                "scattered points use uq.Hierarchical."
            )
        nu, length, variance = _parameters(self.kernel)
        # On a plane, a Matérn field is the plane's own Matérn field, with the same nu.
        axes = spanned_axes(self.points)
        if not 0 < (dim := len(axes)) <= 3:
            raise ValueError(
                f"where spans {dim} dimensions, and at least 1 and at most 3 can be meshed."
            )
        require_factors(self._size, dim, 1)
        if isinstance(where, Mesh) and where.dim() < len(where.p):
            flattened(simplex_mesh(where))  # refuses a curved surface
        points, lengths = self.points[:, axes], np.broadcast_to(length, self.points.shape[1])[axes]
        angle = getattr(self.kernel, "angle", None) or 0.0
        if angle and dim != 2:
            raise ValueError("A kernel with an angle needs a domain that spans the plane.")
        mesh = self._mesh(where, rotated(points, -angle), nu, lengths, padding)
        self.mesh = renumbered(_turned(mesh, angle if padding != 0 else 0))
        self._vertex = KDTree(self.mesh.p.T).query(points)[1]
        # In units of 1 / kappa along each axis, the operator is the identity minus the Laplacian.
        kappa = math.sqrt(2 * nu) / lengths
        self._solve = whittle_solver(_turned(self.mesh, -angle), kappa, power=nu / 2 + dim / 4)
        require_factors(self.mesh.nvertices, dim, 1 + 2 * len(self._solve.shifts))
        self._solve.factorise()
        self._eta = math.sqrt(
            variance * poch(nu, dim / 2) * (4 * np.pi) ** (dim / 2) / kappa.prod()
        )
        self._use_noise(white_noise(self.mesh))

    @classmethod
    def coupled(
        cls,
        kernel: KernelLike,
        fine: Grid | Mesh,
        coarse: Grid | Mesh,
        *,
        padding: float | None = None,
        mean: Mean = 0.0,
    ) -> tuple[Self, Self]:
        """Two fields on two meshes, nested or not, that the same white noise drives.

        Give both the same ``xi``, or the same integer seed. Each has the law that it has alone.

        Examples
        --------
        >>> kernel = uq.Matern(nu=1.5, length=0.3)
        >>> fine, coarse = uq.WhittleMatern.coupled(kernel, uq.Grid(101), uq.Grid(38))
        >>> gap = fine.sample(100, rng=0)[:, 0] - coarse.sample(100, rng=0)[:, 0]
        >>> bool(gap.std() < 0.02)
        True
        """
        first, second = (cls(kernel, on, padding=padding, mean=mean) for on in (fine, coarse))
        noise = coupled_white_noise(first.mesh, second.mesh)
        first._use_noise(noise[0])
        second._use_noise(noise[1])
        return first, second

    @cached_property
    def error(self) -> float:  # type: ignore[override]
        """Measured on first use, because that costs as much as 200 realisations."""
        return self._measure_error()

    @staticmethod
    def _mesh(
        where: Grid | Mesh, points: Array, nu: float, lengths: Array, padding: float | None
    ) -> Mesh:
        if padding is None:
            image = brentq(lambda r: matern_correlation(nu, np.array(r)) - _REFLECTED, 0, 100)
            return padded_mesh(points, max(image / 2, 2) * lengths, lengths)
        if not 0 <= as_number(padding, "padding") <= _MOST_PADDING * lengths.max():
            raise ValueError(f"padding must be a distance of 0 or a few lengths, got {padding}.")
        if padding == 0:
            return flattened(simplex_mesh(where))
        return padded_mesh(points, np.full(len(lengths), padding), lengths)

    def _use_noise(self, matrix: sparse.csr_array) -> None:
        self._noise, self.noise_size = matrix, matrix.shape[1]

    def _fluctuation(self, xi: Array) -> Array:
        return self._eta * self._solve(self._noise @ xi.T)[self._vertex].T

    def _transposed(self, values: Array) -> Array:
        loads = add_rows(values, self._vertex, self.mesh.nvertices)
        return self._eta * (self._noise.T @ self._solve(loads)).T

    def _suspects(self) -> Indices:
        """The outermost points, and those with the largest and the smallest cells."""
        directions = tensor_points([np.array([-1.0, 0.0, 1.0])] * self.points.shape[1])
        by_size = np.argsort(self._solve.mass.diagonal()[self._vertex])
        return np.r_[(self.points @ directions.T).argmax(axis=0), by_size[:8], by_size[-8:]]


def _turned(mesh: Mesh, angle: float) -> Mesh:
    return type(mesh)(rotated(mesh.p.T, angle).T.copy(), mesh.t) if angle else mesh


def _parameters(kernel: Kernel) -> tuple[float, Array, float]:
    nu = getattr(kernel, "nu", 0.5)
    if not isinstance(kernel, Matern | Exponential) or nu > _LARGEST_NU:
        raise ValueError(
            f"kernel must be uq.Exponential, or uq.Matern with nu up to {_LARGEST_NU}, got "
            f"{kernel!r}: only those solve Whittle's equation in finitely many steps. Use "
            "uq.gaussian_field for any other."
        )
    return nu, np.asarray(kernel.length), kernel.variance
