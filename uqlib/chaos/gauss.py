"""The Jacobi matrix, and the Gauss rule that its eigenvalues give."""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from uqlib._inputs import Array, as_count
from uqlib._resources import require_memory
from uqlib.chaos.distributions import (
    Distribution,
    as_distribution,
    few_values,
    is_discrete,
    nearest_values,
)
from uqlib.chaos.recurrence import polynomials, recurrence
from uqlib.chaos.tails import warn_if_heavy

_ROUNDING = 1e-11  # of a node, relative to the entries of the Jacobi matrix


def jacobi_matrix(distribution: Distribution, n: int) -> Array:
    r"""The tridiagonal (n, n) matrix :math:`E[\xi\,\psi_i\,\psi_j]` of the orthonormal polynomials.

    Its diagonal :math:`a_0, a_1, \ldots` and off-diagonal :math:`b_1, b_2, \ldots` give the
    recurrence :math:`x\psi_n = b_{n+1}\psi_{n+1} + a_n\psi_n + b_n\psi_{n-1}`. The arguments are
    those of :func:`gauss_rule`.

    Examples
    --------
    >>> from scipy import stats
    >>> (uq.jacobi_matrix(stats.norm(), 3) ** 2).round(12)
    array([[0., 1., 0.],
           [1., 0., 2.],
           [0., 2., 0.]])
    """
    a, b = _diagonals(as_distribution(distribution, "distribution"), as_count(n, "n"))
    return np.diag(a) + np.diag(b, 1) + np.diag(b, -1)


def gauss_rule(distribution: Distribution, n: int) -> tuple[Array, Array]:
    r"""Nodes and weights with :math:`\sum_i w_i f(x_i) = E[f(\xi)]` for f of degree below 2n.

    Both have shape (n,). The nodes ascend, and the weights sum to one. The cost is O(n²).

    The algorithm is that of Golub and Welsch (1969).

    Parameters
    ----------
    distribution : frozen scipy.stats distribution
        Normal, uniform, beta and gamma laws have closed forms. Any other, continuous or discrete,
        is treated numerically, and must have moments up to order 2n - 1. The coefficients then have
        about 12 digits, or 8 if the density is infinite at an end other than ``loc``. SciPy's
        newer kind, such as ``stats.Normal()`` or ``stats.Mixture``, serves too. A discrete law with
        n values gets exactly those as nodes; fewer nodes lie between its values. There is a warning
        for a tail so heavy, like the log-normal's, that the rules need not converge to the mean.
    n : int
        The number of nodes.

    Examples
    --------
    >>> from scipy import stats
    >>> nodes, weights = uq.gauss_rule(stats.norm(), 3)
    >>> nodes.round(4), weights.round(4)
    (array([-1.7321,  0.    ,  1.7321]), array([0.1667, 0.6667, 0.1667]))
    """
    law, n = as_distribution(distribution, "distribution"), as_count(n, "n")
    rule = golub_welsch(law, n)
    warn_if_heavy([law] * (n > 1))
    return rule


def golub_welsch(law: Distribution, n: int) -> tuple[Array, Array]:
    """`gauss_rule`, without its checks."""
    if (few := few_values(law)) and len(few[0]) == n:
        return few[0].copy(), few[1].copy()
    a, b = _diagonals(law, n)
    mean, a = a[0], a - a[0]  # so that a large mean costs no digits
    nodes, vectors = eigh_tridiagonal(a, b)
    weights = vectors[0] ** 2
    # Tiny components of an eigenvector are inexact, but the recurrence gives those weights in full.
    tiny = weights < 1e-6
    with np.errstate(over="ignore", invalid="ignore"):
        weights[tiny] = np.nan_to_num(1 / np.sum(polynomials(a, b, nodes[tiny]) ** 2, axis=0))
    # Symmetric rules must share their middle node exactly, for sparse grids to merge it.
    is_middle = np.abs(nodes) < 1e-12 * b[:1].sum()
    nodes = np.where(is_middle, _diagonals(law, 1)[0], nodes + mean)
    if is_discrete(law):  # a model may compare them with its values
        nearest = nearest_values(law, nodes)
        nodes = np.where(np.abs(nodes - nearest) <= _ROUNDING * b.max(initial=1), nearest, nodes)
    return nodes, weights / weights.sum()


def _diagonals(law: Distribution, n: int) -> tuple[Array, Array]:
    require_memory(3 * n**2, f"A Jacobi matrix of order {n:,}", "Use fewer nodes.")
    return recurrence(law, 2 * n - 1)
