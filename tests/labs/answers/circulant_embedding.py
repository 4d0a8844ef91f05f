import numpy as np

SLIPS = [
    ("lam.min() >= -1e-12 * lam.max()", "True", "Pad until"),
    ("np.minimum(j1, P1 - j1)", "j1", "shorter way round"),
    ("lags2 = h[1]", "lags2 = h[0]", "its own spacing"),
    (">= -1e-12 * lam.max()", ">= 0", "rounding"),
    ("on_torus = np.fft.fft2(", "on_torus = np.fft.ifft2(", "ifft2"),
    (" + 1j * xi_prime", "", "imaginary part"),
    ("Y.real, Y.imag", "Y.real, Y.real", "not independent"),
]


def embed_2d(c, shape, h):
    """Odd periods that double, and the transform as a matrix of cosines."""
    P = 2 * np.array(shape) - 1
    while True:
        lags = [np.fft.fftfreq(p) * p * step for p, step in zip(P, h, strict=True)]
        F1, F2 = (np.cos(2 * np.pi * np.outer(range(p), range(p)) / p) for p in P)
        lam = F1 @ c(np.sqrt(lags[0][:, None] ** 2 + lags[1] ** 2)) @ F2
        if lam.min() > -1e-11 * lam.max():
            return np.abs(lam)
        P = 2 * P + 1


def two_fields_2d(lam, shape, rng):
    """Filter real white noise, twice."""
    noise = rng.normal(size=(2, *lam.shape))
    return np.fft.ifft2(np.sqrt(lam) * np.fft.fft2(noise)).real[:, : shape[0], : shape[1]]
