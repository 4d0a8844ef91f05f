"""Where the modules and attributes of earlier releases are today.

Pickles store these names, and downloaded chapters import them, so an entry is never removed.
"""

import sys
from importlib import import_module
from typing import Any

MODULES = {
    "uqlib.fields.cell_averages": "uqlib.kernels.cell_averages",
    "uqlib.fields.domain": "uqlib.geometry.domain",
    "uqlib.fields.empirical": "uqlib.inference.empirical",
    "uqlib.fields.fitting": "uqlib.inference.fitting",
    "uqlib.fields.grid": "uqlib.geometry.grid",
    "uqlib.fields.kernel": "uqlib.kernels.base",
    "uqlib.fields.kl.kink": "uqlib.fields.kl.galerkin",
    "uqlib.fields.lags": "uqlib.kernels.lags",
    "uqlib.fields.matern": "uqlib.kernels.matern",
    "uqlib.fields.observations": "uqlib.inference.observations",
    "uqlib.fields.padded_mesh": "uqlib.geometry.padded_mesh",
    "uqlib.fields.process_kernels": "uqlib.kernels.processes",
    "uqlib.fields.stationary": "uqlib.kernels.stationary",
    "uqlib.fields.supermesh": "uqlib.geometry.supermesh",
    "uqlib.fields.validity": "uqlib.kernels.validity",
    "uqlib.generators.conditioning": "uqlib.inference.conditioning",
    "uqlib.montecarlo.adaptive": "uqlib.montecarlo.planning",
    "uqlib.montecarlo.chains": "uqlib.inference.chains",
    "uqlib.montecarlo.checkpoint": "uqlib.montecarlo.running.checkpoint",
    "uqlib.montecarlo.levels": "uqlib.montecarlo.running.released",
    "uqlib.montecarlo.limits": "uqlib.montecarlo.budget",
    "uqlib.montecarlo.outlook": "uqlib.montecarlo.error_estimate",
    "uqlib.montecarlo.pcn": "uqlib.inference.pcn",
    "uqlib.montecarlo.sampler": "uqlib.montecarlo.running.sampler",
    "uqlib.montecarlo.sobol": "uqlib.montecarlo.running.sobol",
    "uqlib.montecarlo.witness": "uqlib.montecarlo.running.released",
    "uqlib.montecarlo.workers": "uqlib.montecarlo.running.workers",
}

# By today's module: the functions that a released chapter imports under another name.
FUNCTIONS = {
    "uqlib.chaos.grids": {"smolyak_terms": "combination_technique"},
    "uqlib.linalg.skeleton": {"choose_skeleton": "interpolative_decomposition"},
}

ATTRIBUTES = {
    "Conditioned": {"_spreads": "_noise_std"},
    "GaussianField": {
        "_given_mean": "given_mean",
        "_reason": "chosen_because",
        "_where": "grid_or_points",
    },
    "MarkovProcess": {"_spread": "_innovation_std"},
    "State": {"scores": "log_likelihoods"},
}


def add_aliases() -> None:
    """Make each old path a second name of what it meant, for imports and attribute access."""
    for old, new in MODULES.items():
        package, _, name = old.rpartition(".")
        sys.modules[old] = import_module(new)
        setattr(import_module(package), name, sys.modules[old])
    for path, names in FUNCTIONS.items():
        module = import_module(path)
        for old, new in names.items():
            setattr(module, old, getattr(module, new))


class Renamed:
    """A base for the classes in `ATTRIBUTES`, which loads their old pickles."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        names: dict[str, str] = {}
        for base in type(self).__mro__:
            if base.__module__.startswith("uqlib."):
                names |= ATTRIBUTES.get(base.__name__, {})
        vars(self).update({names.get(name, name): value for name, value in state.items()})
