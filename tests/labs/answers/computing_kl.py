import numpy as np
from scipy.sparse import csr_array

SLIPS = [
    ("h * weights / 2", "h * weights", "half of its own width"),
    ("h * t / 2", "h * t", "m + ht/2"),
    ("h = x[i + 1] - x[i]", "h = (x[-1] - x[0]) / (len(x) - 1)", "each cell its own width"),
    ("for k in range(len(x))", "for k in range(1, len(x) - 1)", "the ends too"),
    ("C(y, y) @ Q @ Psi", "C(y, y) @ Psi", "both sides"),
    ("eigh(K, M)", "eigh(K)", "mass matrix too"),
    ("lam = np.flip(lam)", "pass", "largest first"),
    ("v = np.flip(v, axis=1)", "pass", "Reorder the columns"),
    ("np.flip(v, axis=1)", "np.flip(v / np.linalg.norm(v, axis=0), axis=1)", "norm one"),
]


def hat_matrices(C, x, n):
    """Assemble cell by cell, with the mass matrix in closed form and sparse."""
    t, w = np.polynomial.legendre.leggauss(n)
    s, h = (t + 1) / 2, np.diff(x)
    local = np.array([1 - s, s]) * w / 2
    K, M = np.zeros((2, len(x), len(x)))
    for i in range(len(h)):
        M[i : i + 2, i : i + 2] += h[i] / 6 * np.array([[2, 1], [1, 2]])
        for k in range(len(h)):
            block = C(x[i] + h[i] * s, x[k] + h[k] * s)
            K[i : i + 2, k : k + 2] += h[i] * h[k] * local @ block @ local.T
    return K, csr_array(M)


def galerkin(C, x, n, J):
    """Reduce to a standard problem by Cholesky, and take its SVD."""
    K, M = hat_matrices(C, x, n)
    inverse = np.linalg.inv(np.linalg.cholesky(M.toarray()))
    U, lam, _ = np.linalg.svd(inverse @ K @ inverse.T)
    return lam[:J], -inverse.T @ U[:, :J]
