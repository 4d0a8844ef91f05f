"""Reduce one cluster of random values to the few that carry its correlation with all others."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, qr, solve_triangular
from scipy.linalg.lapack import dpstrf

from uqlib._inputs import Array, Indices


@dataclass(frozen=True)
class Elimination:
    """The rest of a cluster is `weights` times its skeleton, plus a residual that is local.

    The residual is `factor` times the rest's own noise, which also adds `feedback` times itself to
    the skeleton.
    """

    skeleton: Indices
    rest: Indices
    weights: Array
    factor: Array
    feedback: Array


def interpolative_decomposition(outer: Array, threshold: float) -> tuple[Indices, Indices, Array]:
    """Rows s, the other rows r, and weights T with outer[r] close to T @ outer[s].

    It is found by a pivoted QR factorisation, as in Cheng et al. (2005). A pivoted Cholesky
    factorisation of outer @ outer.T has the same triangle and is quicker, but has half the digits.
    """
    gram = outer @ outer.T
    largest = gram.diagonal().max(initial=0)
    is_quick = 1e-12 * largest < threshold**2 < largest
    if is_quick:
        triangle, order, rank, _ = dpstrf(gram, threshold**2)
        order = order - 1
    else:
        triangle, order = qr(outer.T, mode="r", pivoting=True, overwrite_a=True)
        rank = np.sum(np.abs(triangle.diagonal()) > threshold)
    R = triangle[:rank, :rank]
    weights = solve_triangular(R, triangle[:rank, rank:]).T
    if is_quick and weights.size:
        # Fitting the residual once more wins back the lost digits.
        skeleton = outer[order[:rank]]
        residual = outer[order[rank:]] - weights @ skeleton
        weights += cho_solve((R, False), skeleton @ residual.T).T
    return order[:rank], order[rank:], weights


def eliminate(
    cluster: Indices, inner: Array, outer: Array, threshold: float, jitter: float
) -> tuple[Elimination, Array]:
    """One step, and the covariance of what remains of the skeleton after it.

    `inner` is the cluster's covariance, and `outer` its covariance with points outside. The
    residual Z[r] - T Z[s] is taken to be independent of those. That can leave a later residual with
    a slightly negative variance, so each gains the variance `jitter`.
    """
    s, r, weights = interpolative_decomposition(outer, threshold)
    with_skeleton = inner[np.ix_(r, s)] - weights @ inner[np.ix_(s, s)]
    with_itself = inner[np.ix_(r, r)] - weights @ inner[np.ix_(s, r)] - with_skeleton @ weights.T
    factor = cholesky(with_itself + jitter * np.eye(len(r)), lower=True)
    feedback = solve_triangular(factor, with_skeleton, lower=True).T
    step = Elimination(cluster[s], cluster[r], weights, factor, feedback)
    return step, inner[np.ix_(s, s)] - feedback @ feedback.T
