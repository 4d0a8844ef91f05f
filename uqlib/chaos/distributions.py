"""The inputs' laws: frozen scipy.stats distributions, or SciPy's newer kind in their guise."""

import copy
import reprlib
from collections.abc import Iterable, Mapping, Set
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from uqlib._inputs import Array

Distribution: TypeAlias = Any  # SciPy has no public name for a frozen distribution's type

_MOST_VALUES = 4096  # no basis or rule could use up more of a discrete law's values


class Adapted:
    """One of SciPy's newer distributions, such as a `Mixture`, under the older method names."""

    def __init__(self, law: Any) -> None:
        self.law, self.support, self.median, self.mean = law, law.support, law.median, law.mean
        self.cdf, self.logcdf, self.sf, self.logsf = law.cdf, law.logcdf, law.ccdf, law.logccdf
        self.ppf, self.isf, self.std = law.icdf, law.iccdf, law.standard_deviation
        # These laws may all have a pmf, but only a discrete one has infinite density at its values.
        if all(np.isinf(law.pdf(law.icdf(p))).all() for p in (0.3, 0.6)):
            self.pmf, self.logpmf = law.pmf, law.logpmf
        else:
            self.logpdf = law.logpdf


def as_distribution(value: Any, name: str) -> Distribution:
    """One univariate distribution with valid parameters."""
    from scipy import stats  # This is slow to import, but the user has done so already.

    multivariate = hasattr(value, "rvs") and not hasattr(value, "ppf")
    if multivariate or isinstance(value, stats.gaussian_kde):
        raise TypeError(
            f"{name} is a {type(value).__name__}, whose components may depend on each other, and "
            "polynomial chaos needs independent inputs. Take independent ones, and let your model "
            "transform them: for a normal vector, x = mean + z @ cholesky(covariance).T."
        )
    if hasattr(value, "xk") or isinstance(value, stats.rv_histogram):
        value = value()  # made from data, so it has no parameters left to fix
    elif hasattr(value, "icdf") and not isinstance(value, type):
        value = _in_older_form(value)
    if not (isinstance(value, Adapted) or all(hasattr(value, x) for x in ("dist", "kwds", "ppf"))):
        raise TypeError(
            f"{name} must be a frozen scipy.stats distribution, got {reprlib.repr(value)}. Call "
            "a family with its parameters, as in stats.norm(0, 1) or stats.Uniform(a=0, b=1)."
        )
    with np.errstate(all="ignore"):
        low, high = value.support()
    if np.ndim(low) or not low < high:
        raise ValueError(
            f"{name} is {describe(value)}, whose parameters must be valid single numbers with a "
            "positive spread. For several inputs, give a list with one distribution for each."
        )
    return value


def _in_older_form(law: Any) -> Distribution:
    from scipy import stats

    if isinstance(law, stats.Normal):
        return stats.norm(law.mu, law.sigma)
    if isinstance(law, stats.Uniform):
        return stats.uniform(law.a, law.b - law.a)
    return Adapted(law)


def as_distributions(values: Any) -> tuple[Distribution, ...]:
    """The laws of independent inputs. A single one needs no list."""
    if isinstance(values, Set | Mapping):
        raise TypeError(
            f"distributions is a {type(values).__name__}. Give a list, whose order says which "
            "input is which."
        )
    if not isinstance(values, Iterable):
        return (as_distribution(values, "distributions"),)
    laws = tuple(as_distribution(law, f"distributions[{r}]") for r, law in enumerate(values))
    if not laws:
        raise ValueError("distributions is empty. Give one distribution for each input.")
    return laws


def standard_form(law: Distribution) -> tuple[Distribution, float, float]:
    """The law with location 0 and scale 1, and the location and the scale that it had."""
    if isinstance(law, Adapted):
        return law, 0, 1
    shapes = (law.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], law.args, strict=False)) | law.kwds
    given = {name: np.asarray(value).item() for name, value in given.items()}  # in full precision
    standard = copy.copy(law)  # freezing a distribution afresh takes a millisecond
    standard.args, standard.kwds = tuple(given[name] for name in shapes), {}
    return standard, given.get("loc", 0), given.get("scale", 1)


def family(law: Distribution) -> Any:
    """SciPy's object for the law's family, or None for the newer kind."""
    return getattr(law, "dist", None)


def is_of_family(law: Distribution, name: str) -> bool:
    """Whether the law is scipy.stats.<name> itself. A user's subclass may be another law."""
    from scipy import stats

    return type(family(law)) is type(getattr(stats, name))


def is_discrete(law: Distribution) -> bool:
    """Whether the law has a mass function, and no density."""
    return not hasattr(law if isinstance(law, Adapted) else law.dist, "logpdf")


@lru_cache(maxsize=256)
def few_values(law: Distribution) -> tuple[Array, Array] | None:
    """The values and probabilities of a discrete law that has few values, or else None."""
    if not is_discrete(law):
        return None
    (standard, location, _), (low, high) = standard_form(law), law.support()
    if hasattr(family(law), "xk"):
        values, masses = law.dist.xk, law.dist.pk
    elif high - low < _MOST_VALUES:
        values = np.round(low - location) + np.arange(round(high - low) + 1)
        masses = standard.pmf(values)
    else:
        return None
    return location + values[masses > 0].astype(float), masses[masses > 0] / masses.sum()


def nearest_values(law: Distribution, x: Array) -> Array:
    """The values of a discrete law that lie nearest to x."""
    if few := few_values(law):
        return few[0][np.searchsorted((few[0][:-1] + few[0][1:]) / 2, x)]
    location = standard_form(law)[1]
    return location + np.round(x - location)


def highest_degrees(laws: Iterable[Distribution]) -> Array:
    """A law with m values has orthonormal polynomials only up to degree m - 1."""
    return np.array([len(few[0]) - 1 if (few := few_values(law)) else np.inf for law in laws])


def describe(law: Distribution) -> str:
    """The distribution as its user wrote it."""
    if isinstance(law, Adapted):
        return " ".join(str(law.law).split())
    arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"{law.dist.name}({', '.join(arguments)})"
