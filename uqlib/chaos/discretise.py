"""Stand in for any distribution by many weighted points that share its moments."""

import warnings

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import logsumexp

from uqlib._inputs import Array
from uqlib.chaos.distributions import Distribution, family, few_values, is_discrete

_FLOOR = -1400.0  # the least logarithm of a weight whose square root is still a double
_SUBNORMAL = -650.0  # near here a density starts to lose digits, and refining would never end
_REACH = 330  # tails are followed for this many doublings, to about 1e100
_MOST_PANELS = 4000
# A discrete law is summed value by value near its centre and its ends, and in blocks elsewhere.
_NEAR, _BLOCK_SHARE, _BLOCK_NODES = 2**18, 1 / 64, 16
_LAST_INTEGER = 2**52
_NEGLIGIBLE = np.log(1e-12)


def discretise(law: Distribution, order: int, name: str) -> tuple[Array, Array]:
    """Nodes and the square roots of weights that are right for polynomials up to this degree."""
    discrete = is_discrete(law)
    # SciPy's densities overflow and complain in the far tails, where they are zero.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        centre = float(law.median())
        nodes, logs = _atoms(law, centre) if discrete else _panels(law, centre, order)
        nodes, logs = nodes[logs > _FLOOR], logs[logs > _FLOOR]
        moment = logs + order * np.log(np.abs(nodes - centre) + 1e-300)
    if not abs(logsumexp(logs)) < 1e-6:
        raise ValueError(
            f"The density of {name} could not be integrated: it sums to "
            f"{np.exp(logsumexp(logs)):.9g}. Take a uniform input u, and let your model use "
            "distribution.ppf(u)."
        )
    for end, outermost in zip(law.support(), (0, -1), strict=True):
        # A tail that was cut off, rather than one that ended, must add nothing to the moment.
        cut = np.isinf(end) and (logs[outermost] < -60 or abs(nodes[outermost]) > 1e50 or discrete)
        outer = np.abs(nodes - nodes[outermost]) <= 2 * _BLOCK_SHARE * abs(
            nodes[outermost] - centre
        )
        if cut and order and moment[outer].max() > moment.max() + _NEGLIGIBLE:
            raise ValueError(
                f"This needs the moments of {name} up to order {order}, and they do not exist or "
                "lie too far out in its tail to compute. Lower the degree, or use a basis with "
                "isoprobabilistic=True."
            )
    if len(nodes) <= order // 2:
        raise ValueError(
            f"{name} takes only {len(nodes)} values, so it has no orthonormal polynomial beyond "
            f"degree {len(nodes) - 1}. Ask for {len(nodes)} nodes at most."
        )
    return nodes, np.exp(logs / 2)


def _atoms(law: Distribution, centre: float) -> tuple[Array, Array]:
    if few := few_values(law):
        return few[0], np.log(few[1])
    reach = 64.0
    while reach < _LAST_INTEGER and law.logpmf([centre - reach, centre + reach]).max() > _FLOOR:
        reach *= 2
    low, high = np.clip(law.support(), centre - reach, centre + reach)
    near = np.arange(-min(_NEAR, reach), min(_NEAR, reach))
    far = np.ceil(_NEAR * (1 + _BLOCK_SHARE) ** np.arange(64 * np.log(max(reach / _NEAR, 1)) + 64))
    edges = np.unique(np.add.outer([low, centre, high + 1], np.r_[near, far, -far]))
    edges = edges[(low <= edges) & (edges <= high + 1)]
    nodes, weights = _sum_rule(edges[:-1], np.diff(edges))
    return nodes, law.logpmf(nodes) + np.log(weights)


def _sum_rule(starts: Array, sizes: Array) -> tuple[Array, Array]:
    """Integers and weights that stand for the sum of a smooth function over these blocks."""
    wide = sizes > 8 * _BLOCK_NODES**2  # enough for rounded Gauss nodes to keep positive weights
    counts = sizes[~wide].astype(int)
    every = np.repeat(starts[~wide] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    m, k = sizes[wide, None], np.arange(1.0, _BLOCK_NODES)
    offsets = np.round((m - 1) / 2 + m / 2 * leggauss(_BLOCK_NODES)[0])
    # The orthonormal polynomials of m equally likely integers: all but the first sum to zero.
    b, x = k * np.sqrt((m**2 - k**2) / (16 * k**2 - 4)), offsets - (m - 1) / 2
    psi = [np.ones_like(x), x / b[:, :1]]
    for n in range(1, _BLOCK_NODES - 1):
        psi.append((x * psi[n] - b[:, [n - 1]] * psi[n - 1]) / b[:, [n]])
    weights = m * np.linalg.inv(np.stack(psi, axis=1))[:, :, 0]
    nodes = np.r_[every, (starts[wide, None] + offsets).ravel()]
    order = np.argsort(nodes)
    return nodes[order], np.r_[np.ones(len(every)), weights.ravel()][order]


def _panels(law: Distribution, centre: float, order: int) -> tuple[Array, Array]:
    """Gauss-Legendre rules on panels that widen into the tails and narrow at kinks and ends."""
    low, high = law.support()
    steps = (law.ppf(0.75) - law.ppf(0.25)) * 2.0 ** np.arange(-2, _REACH)
    edges = np.r_[centre, centre - steps, centre + steps, _landmarks(law)]
    for end in (low, high):
        gaps = (centre - end) * 0.5 ** np.arange(80)
        edges = np.r_[edges, end, end + gaps[np.abs(gaps) > 1e-9 * abs(end)]]
    edges = np.unique(edges[np.isfinite(edges) & (low <= edges) & (edges <= high)])
    edges = _refined(law, edges)
    nodes, logs = _rule(law, edges[:-1], edges[1:], order // 2 + 20)
    # A density may be infinite at an end, but the distribution function knows the mass there.
    for end, k, mass in ((low, 0, law.logcdf(edges[1])), (high, -1, law.logsf(edges[-2]))):
        if np.isfinite(end) and _NEGLIGIBLE < mass < 0 and np.isfinite(logsumexp(logs[k])):
            logs[k] += mass - logsumexp(logs[k])
    return nodes.ravel(), logs.ravel()


def _landmarks(law: Distribution) -> Array:
    """A histogram's jumps, and a mixture's parts, which no search would all find."""
    from scipy import stats

    if isinstance(family(law), stats.rv_histogram):
        return _histogram_edges(law)
    parts = getattr(getattr(law, "law", None), "components", [])
    tails = 10.0 ** -np.arange(1, 17, 3)
    found = [np.r_[part.support(), part.icdf(tails), part.iccdf(tails)] for part in parts]
    return np.ravel(found)


def _histogram_edges(law: Distribution) -> Array:
    """The jumps of a density that is constant between them, by bisection. SciPy hides its bins."""
    low, high = law.support()
    grid = np.union1d(np.linspace(low, high, 2049), law.ppf(np.linspace(0, 1, 2049)))
    left, right = grid[:-1], grid[1:]
    edges = []
    while len(left):
        density = law.pdf(left)
        # A narrow bin can hide between two points of equal density, but its mass gives it away.
        extra_mass = law.cdf(right) - law.cdf(left) - density * (right - left)
        jumps = (density != law.pdf(right)) | (np.abs(extra_mass) > 1e-13)
        middle = (left + right) / 2
        adjacent = (middle == left) | (middle == right)
        edges.append(right[jumps & adjacent])
        split = jumps & ~adjacent
        left, right = np.r_[left[split], middle[split]], np.r_[middle[split], right[split]]
    return np.concatenate(edges)


def _refined(law: Distribution, edges: Array) -> Array:
    """Halve the panels on which two rules disagree about the mass."""
    left, right = edges[:-1], edges[1:]
    while len(left) and len(edges) < _MOST_PANELS:
        rough, fine = (logsumexp(_rule(law, left, right, n)[1], axis=1) for n in (12, 19))
        wide = right - left > np.maximum(1e-9 * np.abs(left), 1e-24)
        split = (np.abs(rough - fine) > 1e-12) & (fine > _SUBNORMAL) & wide
        middle = (left[split] + right[split]) / 2
        edges, left, right = (
            np.r_[edges, middle],
            np.r_[left[split], middle],
            np.r_[middle, right[split]],
        )
    return np.sort(edges)


def _rule(law: Distribution, left: Array, right: Array, n: int) -> tuple[Array, Array]:
    x, w = leggauss(n)
    half = (right - left)[:, None] / 2
    nodes = left[:, None] + half * (x + 1)
    logs = law.logpdf(nodes) + np.log(half * w)
    return nodes, np.where(np.isfinite(logs), logs, -np.inf)
