"""A Gaussian field, given some of its values."""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from uqlib._frames import column_names, warn_if_rows_differ
from uqlib._inputs import Array, Indices, read_only
from uqlib._resources import Unsuitable, require_memory
from uqlib._warnings import warn
from uqlib.fields.field import GaussianField, fluctuation, values_at
from uqlib.generators.choice import Deferred, gaussian_field
from uqlib.generators.off_grid import OffGrid
from uqlib.generators.probed import ProbedField
from uqlib.geometry.domain import Where
from uqlib.geometry.grid import Grid
from uqlib.inference.kriging import Kriging, LeaveOneOut, Posterior
from uqlib.inference.observations import as_noise_std, as_observations
from uqlib.inference.trend import FittedTrend, Trend, TrendLike, first_table
from uqlib.kernels.base import KernelLike
from uqlib.kernels.validity import spot_check

_CRUDE = 0.25  # of the variance, for the largest error in a covariance matrix
_DENSE_POINTS = 500  # up to here, a factorisation is quicker than an embedding
_MOST_PADDING = 16  # times the points of the smallest embedding


def condition(
    field: GaussianField | KernelLike,
    points: ArrayLike,
    values: ArrayLike,
    noise_std: ArrayLike = 0.0,
    trend: TrendLike = None,
    *,
    where: Where | None = None,
) -> "Conditioned":
    r"""The field given the observations :math:`y = Z(X) + e`, with independent normal errors e.

    The result is a field on the same points. Its ``mean`` and ``variance`` are those of kriging:
    simple kriging, or with a ``trend`` ordinary or universal kriging. They need no sampler, and
    take O(Nm²) time for N points and m observations. Its ``leave_one_out()`` gives the
    ``residuals`` of each observation from its prediction by the others, and their
    ``standard_errors``.

    A realisation is one of the prior, corrected by kriging its own misfit. Without a trend, that is

    .. math::
        Z + C(x, X)\,(C(X, X) + \operatorname{Cov} e)^{-1}\,(y - Z(X) - e).

    The first one sets up a sampler for the field's points and the observations together. For a
    stationary kernel on a grid that is an exact embedding, at one FFT for each observation off the
    grid; otherwise :func:`gaussian_field` chooses. The prior's ``kernel`` is taken as its
    covariance, so an approximate prior passes on its ``error``. If the prior has ``cell_averages``,
    the observations are averages over its cells too, and must be at their centres.

    This is Matheron's rule. For conditional simulation, see Chilès and Delfiner (2012).

    Parameters
    ----------
    field : GaussianField or kernel
        The prior. A kernel, with ``where``, spares building a sampler that a map does not need.
    points : (m, d) array_like
        Where it was observed. A data frame must have its columns in the order of the field's.
    values : (m,) array_like
        In the order of the points. They are taken to come from the prior, in its units. Check the
        kernel with ``leave_one_out()``, whose residuals should be about one standard error.
    noise_std : float or (m,) array_like
        The standard deviation of the errors. Zero means exact observations.
    trend : "constant", "linear", callable or pair, optional
        Functions whose unknown multiples add to the prior's mean. The variance and the realisations
        include their uncertainty. ``trend(points)`` gives an (n, p) array, and is called once for
        the observations and once for the field's points. Or give those two arrays as a pair.
        Include a column of ones for an unknown constant. There is a warning if the mean has no
        such constant, and the values clearly need one.
    where : array_like, Grid or skfem.Mesh, optional
        The field's points, if ``field`` is a kernel.

    Examples
    --------
    Brownian motion that is known to end at 2 is a bridge:

    >>> bridge = uq.condition(uq.MarkovProcess(uq.BrownianMotion(), [0.5, 1]), [1], [2])
    >>> bridge.mean, bridge.variance
    (array([1., 2.]), array([0.25, 0.  ]))

    Far from the data, ordinary kriging returns to their fitted mean:

    >>> far = uq.condition(uq.Exponential(1), [0, 1], [4, 6], trend="constant", where=[0, 50])
    >>> far.mean.round(9), far.leave_one_out().residuals.round(9)
    (array([4., 5.]), array([-2.,  2.]))
    """
    if isinstance(field, GaussianField) == (where is not None):
        raise TypeError(
            "field must be a field such as uq.gaussian_field(kernel, where), or else a kernel with "
            f"where= for its points. Got a {type(field).__name__}, and where={where!r:.40}."
        )
    prior = field if isinstance(field, GaussianField) else Deferred(field, where)
    names = prior._names or column_names(points)
    warn_if_rows_differ(points, noise_std=noise_std, trend=first_table(trend))
    points, values = as_observations(points, values, prior.points.shape[1], names)
    noise_std, size, m = as_noise_std(noise_std, len(points)), len(prior.points), len(points)
    require_memory(
        3 * m * (size + m), f"Conditioning {size:,} points on {m:,}", "Use fewer of either."
    )
    unknown = None if trend is None else Trend(trend, points.copy(), prior.points)
    result = Conditioned(prior, points, values, noise_std, unknown)
    result._names = names
    if where is None and len(result._extra) == 0 and not isinstance(prior, Conditioned):
        _warn_if_crude(prior, result)
    return result


def _warn_if_crude(prior: GaussianField, posterior: GaussianField) -> None:
    """The posterior's mean and variance are the kernel's, and its realisations the prior's."""
    if not prior.error:
        return
    whole = prior.value_kernel.paired(prior.points, prior.points).mean()
    if isinstance(prior, ProbedField):  # whose variance is costly, and whose error bounds its own
        if prior.error > _CRUDE * whole:
            warn(
                f"The prior's covariance errs by up to {prior.error:.2g}, so realisations may not "
                "have the posterior's mean and variance. Refine it, or use uq.gaussian_field.",
            )
        return
    lost, left = whole - prior.variance.mean(), posterior.variance.mean()
    if abs(lost) > 0.1 * left + 1e-9 * whole:
        fault, effect = ("leaves out", "little") if lost > 0 else ("adds", "much")
        warn(
            f"The prior {fault} a variance of {abs(lost):.2g}, and the posterior has only "
            f"{left:.2g}, so its realisations will vary too {effect}. Keep more modes, or use "
            "uq.gaussian_field.",
        )


class Conditioned(GaussianField):
    """What :func:`~uqlib.condition` returns: a :class:`~uqlib.GaussianField`, given observations.

    Its noise is the prior's, and then one value for each error.
    """

    _kriging: Kriging | None = None  # a pickle of the first release lacks it

    def __init__(
        self,
        prior: GaussianField,
        points: Array,
        values: Array,
        noise_std: Array,
        trend: Trend | None,
    ) -> None:
        prior.value_kernel.check_points(points)
        spot_check(prior.value_kernel, points)
        places = _places(prior, points)
        expected, off = prior.mean.ravel()[places], places < 0
        if off.any():
            expected[off] = _mean_at(prior, points[off])
        self._kriging = kriging = Kriging.of(
            prior.value_kernel, points, values - expected, noise_std, trend
        )
        self._posterior, used = kriging.posterior, kriging.used
        self._places, self._noise_std, self._given = places[used], noise_std[used], prior
        self._extra = points[used][off[used]]
        self._places[off[used]] = len(prior.points) + np.arange(len(self._extra))
        self._gains, variance = self._posterior.weights(prior.points)
        fitted = FittedTrend(trend, kriging.fitted) if trend else None
        mean = prior.mean.ravel() + kriging.innovations @ self._gains
        mean += fitted(prior.points) if fitted else 0
        super().__init__(self._posterior, prior.grid_or_points, mean=mean)
        self.variance = read_only(variance.reshape(self.shape))
        self.given_mean = partial(
            _posterior_mean, prior, self._posterior, kriging.innovations, fitted=fitted
        )

    def _warn_if_transposed(self) -> None:
        """The observations confirm the dimension."""

    def leave_one_out(self) -> LeaveOneOut:
        """Each observation less its prediction from the others, all from one factorisation.

        An exact observation that is repeated has a residual and a standard error of zero.
        """
        if self._kriging is None:
            raise ValueError("This field was stored without its observations. Condition it again.")
        return self._kriging.leave_one_out()

    @cached_property
    def _prior(self) -> GaussianField:
        """A sampler for the field's points, and then for the observations that are none of them."""
        given, grid = self._given, self.grid_or_points
        if len(self._extra) == 0:
            return given
        if isinstance(grid, Grid) and grid.size > _DENSE_POINTS:
            with suppress(Unsuitable):
                limit = _MOST_PADDING * 2**grid.dim * grid.size
                return OffGrid(given.value_kernel, grid, self._extra, limit)
        return gaussian_field(given.value_kernel, np.vstack([given.points, self._extra]))

    @cached_property
    def noise_size(self) -> int:  # type: ignore[override]
        return self._prior.noise_size + len(self._places)

    @cached_property
    def error(self) -> float:  # type: ignore[override]
        return self._prior.error

    def _variance(self) -> Array:
        """Needed only for a pickle of the first release, which may not hold it."""
        return self._posterior.weights(self.points)[1]

    def _covariance(self) -> Array:
        """That of Z - G^T e, with the gains G and the innovations e of Z's own misfit."""
        C, places, G = self._prior.covariance(), self._places, self._gains
        whiten = self._posterior.whiten
        of_innovations = whiten(whiten(C[np.ix_(places, places)] + np.diag(self._noise_std**2)).T)
        half = G.T @ (whiten(C[places, : self._size]) - of_innovations @ G / 2)
        C = C[: self._size, : self._size]
        C -= half
        C -= half.T
        return C

    def _fluctuation(self, xi: Array) -> Array:
        own, errors = np.hsplit(xi, [self._prior.noise_size])
        Z = fluctuation(self._prior, own)
        misfit = Z[:, self._places] + self._noise_std * errors
        return Z[:, : self._gains.shape[1]] - self._posterior.whiten(misfit.T).T @ self._gains

    def _summary(self) -> dict[str, object]:
        if "_prior" not in vars(self):  # showing a map must not build a sampler
            return {"kernel": self.kernel, "shape": self.shape}
        return super()._summary() | {"prior drawn by": type(self._prior).__name__}


def _places(prior: GaussianField, points: Array) -> Indices:
    """Which of the prior's points each of these is, or -1."""
    if isinstance(grid := prior.grid_or_points, Grid):
        places = np.ravel_multi_index(tuple(grid.nearest(points).T), grid.shape)
    else:
        places = KDTree(prior.points).query(points)[1]
    distance = np.linalg.norm(prior.points[places] - points, axis=1)
    return np.where(distance > 8 * np.spacing(np.abs(prior.points).max()), -1, places)


def _mean_at(field: GaussianField, points: Array) -> Array:
    return values_at(field.given_mean, points, "For use between its points, a field's mean")


def _posterior_mean(
    prior: GaussianField,
    posterior: Posterior,
    innovations: Array,
    x: Array,
    fitted: FittedTrend | None = None,
) -> Array:
    return _mean_at(prior, x) + innovations @ posterior.weights(x)[0] + (fitted(x) if fitted else 0)
