import numpy as np
from scipy.special import gammaln, kve

SLIPS = [
    ("np.sqrt(2 * nu) * np.asarray(r)", "2 * np.sqrt(nu) * np.asarray(r)", "sqrt(2 nu)"),
    ("2 ** (1 - nu)", "2 ** (nu - 1)", "2**(1 - nu)"),
    ("np.where(at_peak, 1.0, rho)", "rho", "exactly 1"),
    ("np.asarray(r)", "np.maximum(r, 1e-16)", "exactly 1"),
    ("np.asarray(r)", "(r + 1e-10)", "do not shift"),
    ("np.isinf(bessel)", "z == 0", "overflows"),
    ("np.isinf(bessel)", "z < 1e-8", "no fixed cut-off"),
    ("1.0, rho)", "1.0, rho).astype(np.asarray(r).dtype)", "integers"),
    ("matern(r, nu) - 0.05", "matern(r / np.sqrt(2 * nu), nu) - 0.05", "not for z"),
]


def matern(r, nu):
    """Logarithms and the scaled Bessel function, on the positive distances only."""
    rho = np.ones(np.shape(r))
    z = np.sqrt(2 * nu) * r[r > 0]
    log = np.log(2) - gammaln(nu) + nu * np.log(z / 2) + np.log(kve(nu, z)) - z
    rho[r > 0] = np.exp(np.minimum(log, 0))
    return rho


def practical_range(nu):
    """Bisection."""
    low, high = 0.0, 10.0
    while high - low > 1e-6:
        middle = (low + high) / 2
        low, high = (middle, high) if matern(np.array([middle]), nu)[0] > 0.05 else (low, middle)
    return (low + high) / 2
