"""Markov chain Monte Carlo on a field's noise, by preconditioned Crank-Nicolson proposals."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uqlib._inputs import (
    MOST_STEPS,
    Array,
    Seed,
    as_count,
    as_generator,
    as_number,
    as_output,
    call_on_rows,
)
from uqlib._moved import Renamed
from uqlib._resources import progress, require_memory
from uqlib._threads import keeping_work
from uqlib._warnings import warn
from uqlib.inference.chains import FEWEST_STEPS, Chains, summarise_chains
from uqlib.montecarlo.running.streams import entropy_of

_TARGET_ACCEPTANCE = 0.25


class Prior(Protocol):
    """Anything that is made from standard normal noise."""

    noise_size: int

    def transform(self, xi: ArrayLike) -> Array: ...


def pcn(
    field: Prior,
    log_likelihood: Callable[[Array], ArrayLike],
    n: int,
    rng: Seed = None,
    *,
    chains: int = 8,
    warmup: int | None = None,
    step: float | None = None,
    thin: int = 1,
    resume: Chains | None = None,
) -> Chains:
    r"""Sample a field's posterior, with proposals :math:`\sqrt{1 - s^2}\,\xi + s\,\eta`.

    These keep the prior, so only the likelihood decides, and refining the field does not slow the
    chain. It warns if the chains disagree. After an exception or an interrupt, the exception's
    ``partial`` is the result so far.

    The method is the pCN of Cotter et al. (2013).

    Parameters
    ----------
    field : GaussianField
        The prior.
    log_likelihood : callable
        Takes one realisation for each chain, of shape ``(chains, *field.shape)``, and returns their
        log-likelihoods. A constant may be left out, and minus infinity rules a field out.
    n : int
        The steps of each chain after the warm-up, counting those of ``resume``.
    rng : int, numpy.random.Generator or None
    chains : int
        How many independent chains run side by side, each from a draw of the prior.
    warmup : int, optional
        Steps to take first, and discard. The default is n / 2.
    step : float, optional
        The s, in (0, 1]. By default the warm-up tunes it to accept a quarter of the proposals.
    thin : int
        Keep only every so many steps, to save memory.
    resume : Chains, optional
        An earlier result to extend. It keeps its own generator, chains, step and thinning. It is
        refused if the prior or the likelihood now gives other values on some of its own steps.

    Examples
    --------
    A standard normal variable, measured as 2 with a standard normal error:

    >>> prior = uq.Cholesky(uq.Exponential(1), [0])
    >>> result = uq.pcn(prior, lambda z: -((z[:, 0] - 2) ** 2) / 2, n=5000, rng=0)
    >>> result.samples.shape, result.mean.round(1)
    ((5000, 8, 1), array([1.]))
    """
    if not hasattr(field, "noise_size") or not callable(log_likelihood):
        raise TypeError("pcn takes a field, such as uq.gaussian_field(...), and then a function.")
    if not isinstance(resume, Chains | None):
        raise TypeError(f"resume must come from pcn, got a {type(resume).__name__}.")
    n = as_count(n, "n", 1, MOST_STEPS)
    if resume:
        state = copy.deepcopy(resume._state)
        _require_same_posterior(state, field, log_likelihood)
    else:
        if step is not None and not 0 < as_number(step, "step") <= 1:
            raise ValueError(f"step must be above 0 and at most 1, got {step}.")
        warmup = n // 2 if warmup is None else as_count(warmup, "warmup", 0, MOST_STEPS)
        shape = as_count(chains, "chains", minimum=2), field.noise_size
        require_memory(4 * math.prod(shape), f"Running {chains:,} chains", "Run fewer.")
        # The result keeps its generator, and the caller may draw from theirs again.
        shared = isinstance(rng, np.random.Generator | np.random.BitGenerator)
        own = np.random.default_rng(entropy_of(rng)) if shared else as_generator(rng)
        state = State.start(field, shape, own, step, warmup, as_count(thin, "thin"))
    require_memory(
        4 * (n // state.thin) * state.fields.size,
        f"Keeping {n // state.thin:,} steps of every chain",
        "Raise thin.",
    )
    with keeping_work(state.result), progress("Steps", n - state.time) as bar:
        if state.log_likelihoods is None:
            state.log_likelihoods = _evaluate(log_likelihood, state.fields)
            state.first = state.fields.copy(), state.log_likelihoods.copy()
        if not np.allclose(
            _evaluate(log_likelihood, state.fields[::-1])[::-1], state.log_likelihoods
        ):
            raise ValueError(
                "log_likelihood gave a field two different values. Each must depend only on its "
                "own field, so sum over every axis but the first."
            )
        while state.time < n:
            state.record(state.advance(field, log_likelihood))
            bar.update()
    result = state.result()
    if len(result.samples) < FEWEST_STEPS:
        warn(
            f"thin={state.thin} keeps only {len(result.samples)} of the {n} steps, which is too "
            "few to tell whether the chains have mixed. Raise n, or lower thin.",
        )
    elif not result.converged:
        warn(
            f"The chains have not mixed: R-hat is {result.r_hat:.3g}, and should be below 1.1, "
            "with every chain at a possible field. Pass resume= with a larger n, or raise warmup.",
        )
    return result


@dataclass
class State(Renamed):
    """Where the chains are, and what they have recorded. Time is negative during the warm-up."""

    rng: np.random.Generator
    xi: Array
    fields: Array
    step: float
    tuning: bool
    time: int
    thin: int
    kept: list[Array]
    trace: list[Array]
    log_likelihoods: Any = None
    moves: int = 0
    first: Any = None  # the draws from the prior at which the chains began, and their likelihoods

    @staticmethod
    def start(
        field: Prior,
        shape: tuple[int, int],
        rng: np.random.Generator,
        step: float | None,
        warmup: int,
        thin: int,
    ) -> "State":
        xi = rng.standard_normal(shape)
        return State(rng, xi, field.transform(xi), step or 0.5, not step, -warmup, thin, [], [])

    def advance(self, field: Prior, log_likelihood: Callable[[Array], ArrayLike]) -> NDArray[Any]:
        """One Metropolis-Hastings step for every chain. It returns which proposals it accepted."""
        fresh = self.rng.standard_normal(self.xi.shape)
        xi = math.sqrt(1 - self.step**2) * self.xi + self.step * fresh
        fields = field.transform(xi)
        proposed = _evaluate(log_likelihood, fields)
        # Minus the logarithm of a uniform number is exponential.
        accept = proposed + self.rng.exponential(size=len(xi)) >= self.log_likelihoods
        self.xi[accept], self.fields[accept] = xi[accept], fields[accept]
        self.log_likelihoods[accept] = proposed[accept]
        return accept

    def record(self, accept: NDArray[Any]) -> None:
        self.time += 1
        if self.time <= 0 and self.tuning:
            # Tuning ends with the warm-up, as a chain that adapts need not keep the posterior.
            change = 0.05 * (accept.mean() - _TARGET_ACCEPTANCE)
            self.step = min(self.step * math.exp(change), 1.0)
        if self.time > 0:
            self.moves += int(accept.sum())
            if self.time % self.thin == 0:
                self.kept.append(self.fields.copy())
                self.trace.append(self.log_likelihoods.copy())

    def result(self) -> Chains:
        samples = np.reshape(self.kept, (len(self.kept), *self.fields.shape))
        trace = np.reshape(self.trace, samples.shape[:2])
        acceptance = self.moves / (max(self.time, 1) * len(self.xi))
        return summarise_chains(samples, trace, acceptance, self.step, self)


def _require_same_posterior(
    state: State, field: Prior, log_likelihood: Callable[[Array], ArrayLike]
) -> None:
    """Samples of two posteriors would mix into a sample of neither."""

    def refuse(which: str) -> None:
        raise ValueError(
            f"resume is from another {which}: it now gives other values. Use the prior and the "
            "same data that made it, or start afresh without resume."
        )

    fields = field.transform(state.xi) if field.noise_size == state.xi.shape[1] else np.empty(0)
    # Another machine rounds differently, so each point may be off by a millionth of its spread.
    slack = 1e-6 * state.fields.std(axis=0) + 1e-10 * np.abs(state.fields).max()
    if fields.shape != state.fields.shape or np.any(np.abs(fields - state.fields) > slack):
        refuse("prior")
    if state.log_likelihoods is None:
        return
    every = len(state.kept) // 8 + 1
    known = [*zip(state.kept[::every], state.trace[::every], strict=True), state.first]
    for fields, values in filter(None, [*known, (state.fields, state.log_likelihoods)]):
        if not np.allclose(_evaluate(log_likelihood, fields), values, rtol=1e-10, atol=1e-3):
            refuse("likelihood")


def _evaluate(log_likelihood: Callable[[Array], ArrayLike], fields: Array) -> Array:
    output = call_on_rows(log_likelihood, "log_likelihood", fields.copy())
    name = "The output of log_likelihood"
    advice = "Return one number for each field, by summing over every axis but the first."
    values = as_output(output, name, [(len(fields),)], advice, if_not_finite=None)
    if not np.all(values < np.inf):
        raise ValueError(f"{name} may be minus infinity, but not NaN or infinity, got {values}.")
    return values.copy()
