"""Orthonormal polynomials, known by their three-term recurrence."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from uqlib._inputs import Array, read_only
from uqlib.chaos.discretise import discretise
from uqlib.chaos.distributions import Distribution, describe, is_of_family, standard_form


def polynomials(a: Array, b: Array, x: Array) -> Array:
    """Row n holds psi_n(x), where x psi_n = b[n] psi_{n+1} + a[n] psi_n + b[n-1] psi_{n-1}."""
    psi = np.ones((len(b) + 1, len(x)))
    for n in range(len(b)):
        lower = b[n - 1] * psi[n - 1] if n else 0
        psi[n + 1] = ((x - a[n]) * psi[n] - lower) / b[n]
    return psi


@lru_cache(maxsize=256)
def recurrence(law: Distribution, order: int) -> tuple[Array, Array]:
    """The a and b that the moments up to this order determine: each gives one more number."""
    standard, location, scale = standard_form(law)
    if known := next((f for name, f in _CLOSED_FORMS.items() if is_of_family(law, name)), None):
        a, b = known(np.arange(order // 2 + 1.0), *standard.args)
    else:
        nodes, roots = discretise(standard, order, describe(law))
        centre = nodes[roots.argmax()]  # so that a distant law costs no digits
        a, b = stieltjes(nodes - centre, roots, order // 2 + 1)
        a += centre
    return read_only(location + scale * a[: (order + 1) // 2]), read_only(scale * b[: order // 2])


def stieltjes(nodes: Array, root_weights: Array, count: int) -> tuple[Array, Array]:
    """Gram-Schmidt on x psi_n, for a discrete law. Each row holds psi_n times the root weights.

    This is the discretised Stieltjes procedure; see Gautschi (1982).
    """
    rows, a, b = np.empty((count, len(nodes))), np.empty(count), np.empty(count - 1)
    rows[0] = root_weights / np.linalg.norm(root_weights)
    for n in range(count):
        next_row = nodes * rows[n]
        a[n] = rows[n] @ next_row
        if n + 1 < count:
            for _ in range(2):  # a second pass removes what rounding left
                next_row -= (rows[: n + 1] @ next_row) @ rows[: n + 1]
            b[n] = np.linalg.norm(next_row)
            rows[n + 1] = next_row / b[n]
    return a, b


def _hermite(n: Array) -> tuple[Array, Array]:
    return 0 * n, np.sqrt(n + 1)


def _legendre(n: Array) -> tuple[Array, Array]:
    return 0 * n + 0.5, (n + 1) / (2 * np.sqrt(4 * (n + 1) ** 2 - 1))


def _laguerre(n: Array, shape: float) -> tuple[Array, Array]:
    return 2 * n + shape, np.sqrt((n + 1) * (n + shape))


def _jacobi(n: Array, p: float, q: float) -> tuple[Array, Array]:
    """For the beta law. The first terms are its mean and variance; the formulas may give 0 / 0."""
    n, s = n[1:], 2 * n[1:] + p + q
    a = 0.5 + (p - q) * (p + q - 2) / (2 * s * (s - 2))
    squares = (n + 1) * (n + p) * (n + q) * (n + p + q - 1) / (s**2 * (s + 1) * (s - 1))
    return np.r_[p / (p + q), a], np.sqrt(np.r_[p * q / (p + q) ** 2 / (p + q + 1), squares])


_CLOSED_FORMS: dict[str, Callable[..., tuple[Array, Array]]] = {
    "norm": _hermite,
    "uniform": _legendre,
    "gamma": _laguerre,
    "beta": _jacobi,
}
