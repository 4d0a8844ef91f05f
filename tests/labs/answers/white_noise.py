import numpy as np

SLIPS = [
    ("abs(u[0] * v[1] - u[1] * v[0])", "(u[0] * v[1] - u[1] * v[0])", "clockwise"),
    ("v[0]) / 2", "v[0])", "half the determinant"),
    ("area / 12 * pattern", "area / 3 * np.eye(3)", "twice each"),
    ("L @ xi", "L.T @ xi", "its transpose"),
    ("np.linalg.cholesky(masses[cell])", "masses[cell]", "factor L"),
    ("+= loads[corner]", "= loads[corner]", "Use +="),
    ("rng.standard_normal", "np.random.default_rng(1).standard_normal", "noise of its own"),
    ("return b", "return b.T", "a sample to a row"),
]


def element_masses(p, t):
    """Heron's formula, and quadrature at the midpoints of the sides."""
    hats = (1 - np.eye(3)) / 2
    masses = []
    for corners in p.T[t.T]:
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
        half = sides.sum() / 2
        masses.append(np.sqrt(half * np.prod(half - sides)) / 3 * hats.T @ hats)
    return np.array(masses)


def load_vectors(p, t, samples, rng):
    """No factorisation: one number for each corner, and a fourth that the three share."""
    b = np.zeros((samples, p.shape[1]))
    for vertices, mass in zip(t.T, element_masses(p, t), strict=True):
        own, shared = rng.normal(size=(samples, 3)), rng.normal(size=(samples, 1))
        b[:, vertices] += np.sqrt(mass[0, 1]) * (own + shared)
    return b
