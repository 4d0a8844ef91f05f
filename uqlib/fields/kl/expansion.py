"""The truncated Karhunen-Loève expansion, as a Gaussian field."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, as_array, as_points, read_only
from uqlib._resources import require_memory
from uqlib.fields.field import FactorField, Mean
from uqlib.fields.kl.methods import eigenproblem
from uqlib.fields.kl.modes import MercerKernel, Modes, truncation
from uqlib.fields.kl.snapshots import Snapshots
from uqlib.geometry.domain import Where, points_of
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import KernelLike
from uqlib.kernels.validity import invalid_kernel, spot_check


class KarhunenLoeve(FactorField):
    r"""The field :math:`\mu + \sum_{j \le J} \sqrt{\lambda_j}\,\varphi_j\,\xi_j`.

    :func:`karhunen_loeve` makes one from a kernel, and :meth:`from_samples` from realisations. It
    has all that a :class:`GaussianField` has, and its ``noise_size`` is J.

    Attributes
    ----------
    eigenvalues : (J,) ndarray
        The :math:`\lambda_j`, largest first.
    error : float
        The variance left out, :math:`\int_D C(x, x)\,dx - \sum_{j \le J} \lambda_j`, which is the
        mean-square error in :math:`L^2(D)`. With Nyström's method it is the error at the nodes, in
        the quadrature rule's norm, and a warning tells you if the nodes do not resolve the kernel.
        It includes an estimate of any error from interpolated products. With Galerkin's method in
        two or three dimensions it is too small, by the quadrature error, unless the cells are well
        below the correlation length.
    variance : ndarray
        The variance that is kept at each point, in the field's shape.
    variance_fraction : float
        The share of :math:`\int_D C(x, x)\,dx` that is kept.
    method : str
        How the modes were computed.

    Examples
    --------
    >>> kl = uq.karhunen_loeve(uq.BrownianMotion(), uq.Grid(101), modes=2)
    >>> isinstance(kl, uq.KarhunenLoeve), kl.method, round(kl.variance_fraction, 4)
    (True, 'analytic', 0.9006)
    >>> kl.eigenfunctions([0.0, 1.0]).round(4)
    array([[ 0.    ,  0.    ],
           [ 1.4142, -1.4142]])
    """

    def __init__(
        self,
        kernel: KernelLike,
        where: Where,
        modes: int | None,
        tol: float | None,
        method: str,
        *,
        mean: Mean,
        degree: int | None,
        weights: ArrayLike | None,
    ) -> None:
        super().__init__(kernel, where, mean=mean)
        truncate = truncation(modes, tol)
        spot_check(self.kernel, self.points)
        problem = eigenproblem(self.kernel, where, method, degree, weights)
        found = truncate(problem)
        kept = float(found.captured.sum())
        impossible = kept > 1.001 * problem.trace or found.values[-1] < -1e-8 * found.values[0]
        if impossible and not self.kernel.built_in:
            raise invalid_kernel(self.kernel, "not positive semi-definite on this domain")
        problem.check_resolution()
        self._keep(found, max(problem.trace - kept, 0.0), problem.method)

    @classmethod
    def from_samples(
        cls, where: Where, samples: ArrayLike, modes: int | None = None, tol: float | None = None
    ) -> "KarhunenLoeve":
        """The expansion of the samples' own mean and covariance.

        This is the proper orthogonal decomposition: principal component analysis, with each point
        weighted by its share of the domain. Between the points, the modes are linear interpolants.

        The samples are taken to be independent, and M of them give at most M - 1 modes. The
        ``error`` is what the truncation leaves out of *these* samples. New ones will be fitted less
        well, unless M is well above the number of modes. Realisations are Gaussian even if the
        samples are not.

        Parameters
        ----------
        where, modes, tol
            As for :func:`karhunen_loeve`.
        samples : (M, ...) array_like
            Realisations, each in the grid's shape or with one value for each point.

        Examples
        --------
        >>> grid = uq.Grid(101)
        >>> paths = uq.gaussian_field(uq.BrownianMotion(), grid).sample(4000, rng=0)
        >>> uq.KarhunenLoeve.from_samples(grid, paths, modes=2).eigenvalues.round(1)
        array([0.4, 0. ])
        """
        truncate = truncation(modes, tol)
        count = len(points_of(where))
        shapes = dict.fromkeys([where.shape if isinstance(where, Grid) else (count,), (count,)])
        samples = as_array(samples, "samples")
        if samples.shape[1:] not in shapes or len(samples) < 2:
            raise ValueError(
                f"samples must hold two or more realisations along its first axis, each of shape "
                f"{' or '.join(map(str, shapes))}, got shape {samples.shape}."
            )
        problem = Snapshots(where, samples.reshape(len(samples), count))
        found = truncate(problem)
        error = max(problem.trace - found.values.sum(), 0.0)
        return cls.from_modes(where, problem.mean, found, error, problem.method)

    @classmethod
    def from_modes(
        cls, where: Where, mean: Mean, modes: Modes, error: float, method: str
    ) -> "KarhunenLoeve":
        """For the library's own solvers, which have found the modes in some other way."""
        expansion = cls.__new__(cls)
        FactorField.__init__(expansion, MercerKernel(modes), where, mean=mean)
        expansion._keep(modes, error, method)
        return expansion

    def _keep(self, modes: Modes, error: float, method: str) -> None:
        self._modes = replace(modes, values=modes.values.clip(0))  # rounding can pass zero
        self.eigenvalues, self.noise_size = read_only(self._modes.values), len(modes.values)
        self.method, self.error = method, float(error)
        self.variance_fraction = 1 - self.error / float(modes.values.sum() + error or 1)

    def eigenfunctions(self, points: ArrayLike) -> Array:
        r"""The (n, J) values of the eigenfunctions at any n points.

        They are orthonormal in :math:`L^2(D)`; with Nyström's method, in its quadrature rule. Each
        is positive where it first differs clearly from zero, going from the left end, or from the
        lowest corner of the domain's bounding box.
        Outside the domain they continue as
        :math:`\lambda^{-1}\int_D C(x, y)\varphi(y)\,dy`. A mode whose eigenvalue is at rounding
        level carries no variance, and its shape is arbitrary.
        """
        points = as_points(points, "points", self.points.shape[1], self._names)
        self.kernel.check_points(points)
        require_memory(
            2 * len(points) * self.noise_size,
            f"Evaluating {self.noise_size:,} modes at {len(points):,} points",
            "Use fewer modes or fewer points.",
        )
        return self._modes(points) if len(points) else np.empty((0, self.noise_size))

    @cached_property
    def _factor(self) -> Array:  # type: ignore[override]
        return self.eigenfunctions(self.points) * np.sqrt(self.eigenvalues)

    def _summary(self) -> dict[str, object]:
        extras = {"variance_fraction": self.variance_fraction, "method": self.method}
        return super()._summary() | extras


def karhunen_loeve(
    kernel: KernelLike,
    where: Where,
    modes: int | None = None,
    tol: float | None = None,
    method: str = "auto",
    *,
    mean: Mean = 0.0,
    degree: int | None = None,
    weights: ArrayLike | None = None,
) -> KarhunenLoeve:
    r"""Solve :math:`\int_D C(x, y)\varphi(y)\,dy = \lambda\varphi(x)` and truncate the expansion.

    Parameters
    ----------
    kernel, where, mean
        As for :class:`GaussianField`. The domain :math:`D` is the grid's box, the mesh, or the
        convex hull of the points, which must fill it. A mesh of triangles in three dimensions is a
        surface, and the kernel sees straight-line distances. Second-order cells are split into
        straight ones.
    modes : int, optional
        The number of modes to keep. Give either this or ``tol``.
    tol : float, optional
        Keep the fewest modes that leave out at most this fraction of the variance, as
        :class:`KarhunenLoeve` measures it. Values below 1e-13 are rounding, and count as 1e-13.
    method : {"auto", "analytic", "nystrom", "galerkin"}
        ``"analytic"`` knows the exponential kernel on an interval, the separable exponential on a
        grid, Brownian motion on (0, T) and the bridge on (0, 1). ``"nystrom"`` uses the trapezoid
        rule on the points. ``"galerkin"`` uses linear finite elements with the points as vertices.
        ``"auto"`` is analytic where it can be, and otherwise Nyström.
    degree : int, optional
        For Galerkin's method on a grid or an interval: use polynomials of this degree along each
        axis in place of finite elements.
    weights : (N,) array_like, optional
        For Nyström's method: your own positive quadrature weights for the points.

    Notes
    -----
    For N points and J modes, a stationary kernel on a grid takes O(JN log N + J²N) time and O(JN)
    memory, and a separable one is solved axis by axis. On over 4,000 other points, ``"auto"``
    interpolates a built-in stationary kernel from a grid, at about the same cost. It refines the
    grid until each mode's residual, which bounds its eigenvalue's error, is below 0.5% of that
    eigenvalue. If that would be slower, and in all other cases, the matrix is formed, in O(N²) time
    and memory. Galerkin's method adds O(N³), and evaluates the kernel some 36 times as often on
    triangles and 500 times as often on tetrahedra, so it suits a few thousand vertices.

    For the expansion and Galerkin's method see Ghanem and Spanos (1991); quadrature for an
    integral equation goes back to Nyström (1930).

    Examples
    --------
    >>> interval = uq.Grid(201, bounds=(-1, 1))
    >>> kl = uq.karhunen_loeve(uq.Exponential(1.0), interval, tol=0.05)
    >>> kl.noise_size, kl.eigenvalues[:3].round(4)
    (9, array([1.1493, 0.3909, 0.157 ]))
    >>> kl.sample(5, rng=0).shape
    (5, 201)
    """
    return KarhunenLoeve(
        kernel, where, modes, tol, method, mean=mean, degree=degree, weights=weights
    )
