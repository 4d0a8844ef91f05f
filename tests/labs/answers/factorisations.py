import numpy as np

SLIPS = [
    ("np.array(variances, dtype=float)", "variances", "Work on a copy"),
    ("remaining.sum() > tol", "remaining.max() > tol", "not their maximum"),
    ("remaining.sum() > tol", "remaining.sum() > tol * variances.sum()", "do not scale tol"),
    ("remaining.sum() > tol", "remaining.sum() > 1e-12", "Stop as soon as"),
    ("np.argmax(remaining)", "len(pivots) + 1", "Take the argmax"),
    ("np.sqrt(remaining[p])", "remaining[p]", "square root"),
    (" - V[:, j] * V[p, j]", "", "Subtract column p"),
    ("np.sqrt(remaining[p])", "np.sqrt(variances[p])", "variance that remains"),
    ("remaining -= v**2", "pass", "does not stop"),
    ("remaining -= v**2", "remaining -= v", "v**2"),
    ("return V, pivots", "return V.T, pivots", "one column for each pivot"),
    ("column(p)", "np.array([column(i) for i in range(len(V))])[p]", "only for the pivots"),
]


def pivoted_cholesky(variances, column, tol):
    """The Nyström formula afresh at each step, with the last of any tie, and other signs."""
    pivots, columns, left = [], [], variances
    while left.sum() > tol:
        pivots.append(np.flatnonzero(left >= left.max() - 1e-13)[-1])
        columns.append(column(pivots[-1]))
        rows = np.array(columns)
        V = -np.linalg.solve(np.linalg.cholesky(rows[:, pivots]), rows).T
        left = variances - np.sum(V**2, axis=1)
    return V, np.array(pivots)
