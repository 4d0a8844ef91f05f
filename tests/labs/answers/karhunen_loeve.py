import numpy as np

SLIPS = [
    ("np.sin(w * b) - np.cos(w * b)", "np.tan(w * b) - 1", "poles of the tangent"),
    ("j % 2 == 1", "j % 2 == 0", "the cosine's equation"),
    ("length * w * np", "w * np", "the length multiplies w"),
    ("(length * w) ** 2", "length * w**2", "Square length * w"),
    ("variance * S,", "S,", "multiply by the variance"),
    ("row % 2 == 0", "row % 2 == 1", "wrong form"),
    ("b + S[row] / 2", "b", "more than b"),
    ("b + S[row] / 2", "b + variance * S[row] / 2", "depend on the variance"),
]


def exponential_roots(length, b, J):
    """Bisect one phase equation for both families, all roots at once."""
    turns = np.pi / 2 * np.arange(J)
    low, high = turns / b, (turns + np.pi / 2) / b
    for _ in range(40):
        w = (low + high) / 2
        above = w * b > turns + np.arctan2(1, length * w)
        low, high = np.where(above, low, w), np.where(above, w, high)
    return list(w)


def exponential_modes(x, length, b, J, variance):
    """Start each wave from the right end's condition, and normalise it by quadrature."""
    w = np.array(exponential_roots(length, b, J))[:, None]

    def waves(y):
        return np.sin(w * (y - b)) - length * w * np.cos(w * (y - b))

    nodes, weights = np.polynomial.legendre.leggauss(2 * J + 20)
    norms = np.sqrt(b * waves(b * nodes) ** 2 @ weights)
    return 2 * variance / (1 / length + length * w[:, 0] ** 2), waves(x) / norms[:, None]
