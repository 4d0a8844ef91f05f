"""Stochastic Galerkin methods for ordinary differential equations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqlib._inputs import Array, as_array, as_count, as_output, as_real, call_on_rows, read_only
from uqlib._resources import require_memory
from uqlib.chaos.affine import AffineAlgebra, Terms, shape_of
from uqlib.chaos.basis import PolynomialBasis, as_basis
from uqlib.chaos.expansion import ChaosExpansion
from uqlib.chaos.grids import exact_rule
from uqlib.chaos.projection import check_between_values, evaluate
from uqlib.chaos.stepping import integrate
from uqlib.chaos.tails import from_normal


def galerkin_linear_ode(
    matrix: Terms | Callable[[float], Terms],
    initial: Terms,
    basis: PolynomialBasis,
    times: ArrayLike,
    forcing: Terms | Callable[[float], Terms] = (0,),
    *,
    stiff: bool = False,
    tol: float = 1e-10,
) -> ChaosExpansion:
    r"""Solve :math:`u' = A(\xi)u + f(\xi)` from :math:`t = 0`, with data affine in the inputs.

    Each datum is a list ``[X0, X1, ...]`` that stands for :math:`X_0 + \xi_1 X_1 + \ldots`. A term
    may be ``0``, and trailing terms may be left out. The coefficients obey
    :math:`U' = \sum_r G_r U A_r^T + F`, where :math:`G_r` is a multiplication matrix of the basis.

    For the method, see Xiu and Karniadakis (2002).

    Parameters
    ----------
    matrix : list, or a function of t that returns one
        Terms of shape (m, m), dense or sparse, or numbers for a single equation.
    initial : list
        Terms of shape (m,), or numbers.
    basis : PolynomialBasis
    times : array_like
        Increasing times, from 0 on, at which to report the solution. No step is longer than their
        mean spacing, or a hundredth of the last, so a briefer pulse in the data needs more times.
    forcing : list, or a function of t that returns one
        Terms shaped as those of ``initial``.
    stiff : bool
        Use the implicit BDF method of ``scipy.integrate`` in place of the explicit DOP853.
    tol : float
        The time steps' relative tolerance. Values that have shrunk a thousandfold from their start
        get it as an absolute one.

    Returns
    -------
    ChaosExpansion
        Of shape (times, m), or (times,) for a single equation. If the stepping fails, the
        exception's ``partial`` holds the times that it reached.

    Examples
    --------
    An oscillator :math:`x'' = -(1 + \xi)x` of random stiffness:

    >>> from scipy import stats
    >>> basis = uq.PolynomialBasis(stats.uniform(-0.2, 0.4), degree=6)
    >>> A = [[[0, 1], [-1, 0]], [[0, 0], [-1, 0]]]
    >>> u = uq.galerkin_linear_ode(A, [[1, 0]], basis, times=[0, np.pi])
    >>> u[:, 0].mean.round(4)
    array([ 1.    , -0.9835])
    """
    basis, first_matrix = as_basis(basis), matrix(0.0) if callable(matrix) else matrix
    algebra = AffineAlgebra(basis, shape_of(initial)[:1] or shape_of(first_matrix)[:1])
    start = algebra.vector(initial, "initial")
    A, F = (
        _in_time(algebra.matrices, matrix, "matrix"),
        _in_time(algebra.vector, forcing, "forcing"),
    )

    def slope(t: float, U: Array) -> Array:
        return algebra.product(A(t), U) + F(t)

    options = {"jac": lambda t, _: algebra.assembled(A(t))} if stiff else {}
    return integrate(slope, start, basis, algebra.shape, times, stiff, tol, **options)


def galerkin_ode(
    rhs: Callable[[float, Array, Array], ArrayLike],
    initial: Callable[[Array], ArrayLike] | ArrayLike,
    basis: PolynomialBasis,
    times: ArrayLike,
    *,
    nonlinearity: int = 2,
    stiff: bool = False,
    tol: float = 1e-10,
) -> ChaosExpansion:
    r"""Solve :math:`u' = f(t, u, \xi)` from :math:`t = 0`, by :math:`u_\nu' = E[f\,\Psi_\nu]`.

    The expectations are taken by quadrature, so a step costs O(points * terms * m). The result has
    shape ``(times, ...)``.

    For the method, see Xiu and Karniadakis (2002).

    Parameters
    ----------
    rhs : callable
        ``rhs(t, u, xi)`` takes n states, of shape ``(n, ...)``, and their inputs, of shape (n, J).
        It returns the n derivatives in the shape of ``u``.
    initial : callable or array_like
        ``initial(xi)`` returns the n starting states. A fixed start can be given as it is.
    basis, times, stiff, tol
        As for :func:`galerkin_linear_ode`.
    nonlinearity : int
        The quadrature is exact if f is a polynomial of this degree in u, with coefficients affine
        in the inputs. For other f, raise it until the result settles.

    Examples
    --------
    Logistic growth at a random rate:

    >>> from scipy import stats
    >>> basis = uq.PolynomialBasis(stats.uniform(0.5, 1), degree=6)
    >>> u = uq.galerkin_ode(lambda t, u, xi: xi[:, 0] * u * (1 - u), 0.5, basis, times=[1, 2])
    >>> u.mean.round(4)
    array([0.7273, 0.8677])
    """
    basis = as_basis(basis)
    if not callable(rhs):
        raise TypeError(f"rhs must be a function rhs(t, u, xi), got a {type(rhs).__name__}.")
    germs, weights = exact_rule(basis, as_count(nonlinearity, "nonlinearity") + 1)
    points = basis._convert(from_normal, germs)
    require_memory(
        2 * len(points) * len(basis),
        f"A table of {len(basis):,} polynomials at {len(points):,} points",
        "Lower the degree, or use uq.project on your own solver.",
    )
    if callable(initial):
        states = evaluate(initial, points, "initial")
    else:
        state = as_array(initial, "initial")
        states = np.broadcast_to(state, (len(points), *state.shape))

    def derivatives(t: float, rows: Array) -> Array:
        u = rows.reshape(states.shape)
        values = as_output(
            call_on_rows(rhs, "rhs", t, u, read_only(points)),
            "The output of rhs",
            [u.shape],
            "That is the shape of u. The leading axis counts points: take input r as xi[:, r], and "
            "join components by np.column_stack.",
            if_not_finite=None,  # The integrator retries such a step with a shorter one.
        )
        return values.reshape(len(points), -1)

    def at_start(xi: Array) -> Array:
        u = as_real(initial(xi), "initial") if callable(initial) else states[[0] * len(xi)]
        return np.stack([u, as_real(rhs(0.0, u, xi), "The output of rhs")], axis=1)

    slope, start = _projected(
        derivatives, states.reshape(len(points), -1), basis._at_germs(germs), weights
    )
    slope(0.0, start)  # checks the shapes
    check_between_values(at_start, "rhs or initial", basis.distributions, points, 0)
    return integrate(slope, start, basis, states.shape[1:], times, stiff, tol)


def _projected(
    f: Callable[[float, Array], Array], states: Array, Psi: Array, weights: Array
) -> tuple[Callable[[float, Array], Array], Array]:
    """The right-hand side and the start of the coefficients' equation, U' = E[Psi f(t, Psi U)]."""
    expectation = Psi.T * weights
    start = expectation @ (states - states[0])
    start[0] += states[0]
    return lambda t, U: expectation @ f(t, Psi @ U), start


def _in_time(convert: Callable[[Terms, str], Any], terms: Any, name: str) -> Callable[[float], Any]:
    if callable(terms):
        return lambda t: convert(terms(t), name)
    constant = convert(terms, name)
    return lambda t: constant
