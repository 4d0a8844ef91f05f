import numpy as np

SLIPS = [
    ("(2 * nu, (J, 1))", "(nu, (J, 1))", "degrees of freedom"),
    ("np.sqrt(2 * nu / u)", "np.sqrt(1 / u)", "factor 2 nu"),
    ("g / length", "g * length", "Divide by the length"),
    ("(J, 1)", "(J, d)", "share one chi-squared"),
    ("np.sqrt(variance / J)", "variance / np.sqrt(J)", "sqrt(variance / J)"),
    ("variance / J", "2 * variance / J", "sqrt(variance / J)"),
    ("@ xi_prime", "@ xi", "independent amplitudes"),
    (" + sine_sum", "", "a cosine and a sine"),
    ("x @ w.T", "2 * np.pi * x @ w.T", "no 2 pi"),
]


def matern_frequencies(nu, length, J, d, rng):
    """A uniform direction, and a radius from the F distribution."""
    directions = rng.normal(size=(d, J))
    directions /= np.linalg.norm(directions, axis=0)
    return (directions * np.sqrt(d * rng.f(d, 2 * nu, J))).T / length


def spectral_field(w, x, variance, rng):
    """One cosine for each wave, with a Rayleigh amplitude and a uniform phase."""
    shifts = rng.uniform(0, 2 * np.pi, len(w))
    return np.cos(x @ w.T + shifts) @ rng.rayleigh(np.sqrt(variance / len(w)), len(w))
