import numpy as np

SLIPS = [
    ("np.outer(sigma, sigma) * rho", "rho", "both standard deviations"),
    ("np.sqrt(lam)", "lam", "square roots of the eigenvalues"),
    ("xi @ V.T", "xi @ V", "needs V.T"),
    ("np.maximum(lam, 0)", "lam", "negative eigenvalues"),
    ("phi @ np.diag(np.sqrt(lam))", "np.linalg.cholesky(C)", "singular"),
    ("mu + xi @ V.T", "(mu + xi) @ V.T", "add mu after"),
    ("rng.standard_normal(", "rng.random(", "standard normal"),
    ("mu + xi @ V.T", "(mu + xi @ V.T).T", "one sample in each row"),
    ("Q.mean(axis=0)", "model(Y.mean(axis=0))", "output of the mean"),
    ("/ (M - 1)", "/ M", "divide by M - 1"),
    ("np.sqrt(np.diag(S) / M)", "np.sqrt(np.diag(S)) / M", "standard error"),
]


def correlated_inputs(mu, sigma, rho, M, rng):
    """The symmetric root of the correlations, with samples in columns, scaled afterwards."""
    left, values, _ = np.linalg.svd(rho)
    root = left @ np.diag(np.sqrt(values)) @ left.T
    return (root @ rng.normal(size=(len(mu), M))).T * sigma + mu


def moments(model, Y):
    """Running updates, which never store the outputs."""
    mean, squares = 0.0, 0.0
    for m, y in enumerate(Y, start=1):
        step = model(y) - mean
        mean = mean + step / m
        squares = squares + np.outer(step, step) * (m - 1) / m
    S = squares / (len(Y) - 1)
    return [mean, S, np.sqrt(S.diagonal() / len(Y))]
