"""Steady diffusion with a random coefficient, by stochastic Galerkin finite elements."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, as_output, call_on_rows
from uqlib.chaos.affine import least_products
from uqlib.chaos.basis import PolynomialBasis, as_basis
from uqlib.chaos.distributions import describe
from uqlib.chaos.expansion import ChaosExpansion
from uqlib.chaos.systems import galerkin_system
from uqlib.fields.field import values_at
from uqlib.fields.kl.expansion import KarhunenLoeve
from uqlib.geometry.domain import Where
from uqlib.geometry.grid import Grid
from uqlib.models.elements import LinearElements


def galerkin_diffusion(
    mesh: Where,
    coefficient: KarhunenLoeve | Callable[[Array], ArrayLike],
    basis: PolynomialBasis,
    load: float | Callable[[Array], ArrayLike] = 1.0,
    *,
    dirichlet: float | Callable[[Array], ArrayLike] = 0.0,
    neumann: float | Callable[[Array], ArrayLike] | None = None,
    neumann_part: Callable[[Array], ArrayLike] | None = None,
    tol: float = 1e-9,
) -> ChaosExpansion:
    r"""Solve :math:`-\nabla\cdot(a\nabla u) = f`, with a random coefficient a.

    The coefficient :math:`a = a_0(x) + \sum_r a_r(x)\,\xi_r` is taken at the cells' centroids, and
    must be positive there for all possible inputs. The result holds u at the mesh's nodes, or in
    the grid's shape. For random loads or boundary data, use :func:`~uqlib.galerkin_system`.

    The method is that of Ghanem and Spanos (1991), analysed by Babuška, Tempone and Zouraris
    (2004).

    Parameters
    ----------
    mesh : skfem.Mesh or Grid
        The domain, in one to three dimensions. The elements are linear.
    coefficient : KarhunenLoeve or callable
        An expansion with a mode for each input, whose mean is a number or a function. The inputs,
        scaled to mean 0 and variance 1, replace its Gaussian noise. Or else a function from (n, d)
        points to the (n, J + 1) values of :math:`a_0, \ldots, a_J`.
    basis : PolynomialBasis
    load : float or callable
        The f, as a number or a function of (n, d) points.
    dirichlet : float or callable
        The value of u on the boundary, outside ``neumann_part``.
    neumann : float or callable, optional
        The flux :math:`a\,\partial u/\partial n` on ``neumann_part``, with n pointing outward. It
        is taken at the middle of each facet, and by default is zero.
    neumann_part : callable, optional
        Takes the (n, d) middles of the boundary's facets, and is true for those with a given flux,
        as in ``lambda x: x[:, 0] > 0.999``.
    tol : float
        As for :func:`~uqlib.galerkin_system`.

    Examples
    --------
    >>> from scipy import stats
    >>> grid = uq.Grid((17, 17))
    >>> a = uq.karhunen_loeve(uq.SquaredExponential(0.5, 0.02), grid, modes=3, mean=1)
    >>> u = uq.models.galerkin_diffusion(grid, a, uq.PolynomialBasis([stats.uniform()] * 3, 3))
    >>> u.shape, round(u[8, 8].mean, 3)
    ((17, 17), 0.075)
    """
    if neumann is not None and neumann_part is None:
        raise ValueError(
            "neumann needs neumann_part, a function that says where the flux is given."
        )
    is_free = None if neumann_part is None else partial(_chosen_facets, neumann_part)
    basis, elements = as_basis(basis), LinearElements(mesh, is_free)
    terms = _terms(coefficient, basis, elements.centroids)
    _require_positive(terms, basis, elements.centroids)
    f = elements.load(values_at(load, elements.vertices, "load"))
    if neumann is not None:
        middles = elements.vertices[elements.free_facets].mean(axis=1)
        f = f + elements.boundary_load(values_at(neumann, middles, "neumann"))
    g = values_at(dirichlet, elements.vertices[elements.fixed], "dirichlet")
    # The known values move to the right-hand side, which then is affine in the inputs too.
    matrices, couplings = zip(*map(elements.split_stiffness, terms.T), strict=True)
    loads = [-(coupling @ g) for coupling in couplings]
    u = galerkin_system(matrices, [f + loads[0], *loads[1:]], basis, tol=tol)
    coefficients = elements.at_points(u.coefficients)
    coefficients[0, elements.point_of[elements.fixed]] = g
    shape = mesh.shape if isinstance(mesh, Grid) else (-1,)
    return replace(u, coefficients=coefficients.reshape(len(basis), *shape))


def _chosen_facets(neumann_part: Callable[[Array], ArrayLike], middles: Array) -> Any:
    if not callable(neumann_part):
        raise TypeError(f"neumann_part must be a function of (n, d) points, got {neumann_part!r}.")
    chosen = values_at(neumann_part, middles, "neumann_part") != 0
    if chosen.all() or not chosen.any():
        raise ValueError(
            f"neumann_part picks {chosen.sum()} of the boundary's {len(chosen)} facets. It must "
            "pick some, and leave some where u is fixed, or u is not determined."
        )
    return chosen


def _terms(
    coefficient: KarhunenLoeve | Callable[[Array], ArrayLike], basis: PolynomialBasis, x: Array
) -> Array:
    laws = basis.distributions
    if isinstance(coefficient, KarhunenLoeve):
        if coefficient.noise_size != len(laws):
            raise ValueError(
                f"coefficient has {coefficient.noise_size} modes, and basis {len(laws)} inputs. "
                "Give the basis one distribution for each mode."
            )
        low, high = coefficient.points.min(axis=0), coefficient.points.max(axis=0)
        reach = 0.55 * (high - low) + 4 * np.spacing(np.abs(high))  # a slice has no width
        if x.shape[1] != len(low) or np.any(np.abs(x - (low + high) / 2) > reach):
            raise ValueError(
                f"mesh reaches beyond the domain of coefficient, which spans {low} to {high}. "
                "Compute the expansion on the whole domain."
            )
        means, deviations = np.array([(law.mean(), law.std()) for law in laws]).T
        modes = coefficient.eigenfunctions(x) * np.sqrt(coefficient.eigenvalues) / deviations
        mean = values_at(coefficient.given_mean, x, "The mean of coefficient")
        return np.column_stack([mean - modes @ means, modes])
    if not callable(coefficient):
        raise TypeError(
            "coefficient must come from uq.karhunen_loeve, or be a function of the points, got a "
            f"{type(coefficient).__name__}."
        )
    output = call_on_rows(coefficient, "coefficient", x)
    advice = "It needs a column for a_0, and one for each input. Join them with np.column_stack."
    return as_output(output, "The output of coefficient", [(len(x), len(laws) + 1)], advice)


def _require_positive(terms: Array, basis: PolynomialBasis, x: Array) -> None:
    """An affine function is least with each input at one end of its range."""
    lows, highs = np.array([law.support() for law in basis.distributions]).T
    worst = least_products(terms[:, 1:], lows, highs)
    least = terms[:, 0] + worst.sum(axis=1)
    if np.isinf(least.min()):
        r = np.isinf(worst).any(axis=0).argmax()
        raise ValueError(
            f"Input {r} is {describe(basis.distributions[r])}, which is unbounded, so the "
            "coefficient is negative with positive probability and the problem has no solution. "
            "Use bounded inputs such as stats.uniform, or a log-normal coefficient with uq.project."
        )
    if least.min() <= 1e-12 * np.abs(terms).sum(axis=1)[least.argmin()]:
        raise ValueError(
            f"The coefficient can fall to {least.min():.3g} at x = {x[least.argmin()].round(4)}, "
            "and the problem is well posed only if it stays above zero. Raise its mean, lower its "
            "variance, or keep fewer terms."
        )
