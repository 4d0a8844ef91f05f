import numpy as np

SLIPS = [
    ("W_s + fraction * (W_t", "W_s + (1 - fraction) * (W_t", "nearer end"),
    ("fraction * (t - u)", "u - s", "zero at both ends"),
    ("np.sqrt(variance) *", "variance *", "square root"),
    ("standard_normal(M)", "standard_normal()", "for each path"),
    ("j > 0 and new[j - 1] > s", "False", "condition on the value just drawn"),
    ("W_s = values[:, j - 1]", "pass", "both s and W(s)"),
    ("variance = u - s", "variance = u", "ordinary step"),
]


def refine(old, W, new, rng):
    """Draw a free path at all the times, and add the interpolant of its misfit at the old ones."""
    times = np.union1d(old, new)
    steps = rng.normal(scale=np.sqrt(np.diff(times, prepend=0)), size=(len(W), len(times)))
    free = steps.cumsum(axis=1)
    hats = np.array([np.interp(new, old, unit) for unit in np.eye(len(old))])
    return free[:, np.isin(times, new)] + (W - free[:, np.isin(times, old)]) @ hats
