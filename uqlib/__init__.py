"""Random fields and uncertainty quantification.

Everything public is reached as ``uq.name``, ``uq.models.Name`` or ``uq.display.name``.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from uqlib import _moved, models
from uqlib._warnings import AccuracyWarning
from uqlib.chaos.basis import PolynomialBasis
from uqlib.chaos.expansion import ChaosExpansion
from uqlib.chaos.gauss import gauss_rule, jacobi_matrix
from uqlib.chaos.grids import smolyak_rule, tensor_rule
from uqlib.chaos.odes import galerkin_linear_ode, galerkin_ode
from uqlib.chaos.projection import project
from uqlib.chaos.regression import regress
from uqlib.chaos.systems import galerkin_system
from uqlib.convergence import loglog_slope
from uqlib.fields.field import GaussianField
from uqlib.fields.kl.expansion import KarhunenLoeve, karhunen_loeve
from uqlib.fields.markov import MarkovProcess, geometric_brownian_motion
from uqlib.fields.white_noise import coupled_white_noise, white_noise
from uqlib.generators.choice import gaussian_field
from uqlib.generators.cholesky import Cholesky
from uqlib.generators.circulant import CirculantEmbedding
from uqlib.generators.eigen import Eigen
from uqlib.generators.hierarchical import Hierarchical
from uqlib.generators.pivoted_cholesky import PivotedCholesky
from uqlib.generators.whittle_matern import WhittleMatern
from uqlib.geometry.grid import Grid
from uqlib.inference.chains import Chains
from uqlib.inference.conditioning import condition
from uqlib.inference.empirical import empirical_covariance
from uqlib.inference.fitting import KernelFit, fit_kernel
from uqlib.inference.pcn import pcn
from uqlib.inference.variogram import variogram
from uqlib.kernels.processes import (
    BrownianBridge,
    BrownianMotion,
    FractionalBrownianMotion,
    OrnsteinUhlenbeck,
)
from uqlib.kernels.stationary import (
    Exponential,
    Matern,
    SeparableExponential,
    Spherical,
    SquaredExponential,
)
from uqlib.kernels.validity import KernelCheck, check_kernel
from uqlib.montecarlo.diagnostics import Diagnostics, mlmc_diagnostics
from uqlib.montecarlo.from_samples import mlmc_from_samples
from uqlib.montecarlo.mlmc import mlmc
from uqlib.montecarlo.mlqmc import mlqmc
from uqlib.montecarlo.plain import MonteCarloResult, monte_carlo
from uqlib.montecarlo.result import MultilevelResult

_moved.add_aliases()

if TYPE_CHECKING:
    from uqlib import display as display
else:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that numerical work never waits for matplotlib.
        if name == "display":
            return import_module("uqlib.display")
        raise AttributeError(f"module 'uqlib' has no attribute {name!r}")


__all__ = [
    "AccuracyWarning",
    "BrownianBridge",
    "BrownianMotion",
    "Chains",
    "ChaosExpansion",
    "Cholesky",
    "CirculantEmbedding",
    "Diagnostics",
    "Eigen",
    "Exponential",
    "FractionalBrownianMotion",
    "GaussianField",
    "Grid",
    "Hierarchical",
    "KarhunenLoeve",
    "KernelCheck",
    "KernelFit",
    "MarkovProcess",
    "Matern",
    "MonteCarloResult",
    "MultilevelResult",
    "OrnsteinUhlenbeck",
    "PivotedCholesky",
    "PolynomialBasis",
    "SeparableExponential",
    "Spherical",
    "SquaredExponential",
    "WhittleMatern",
    "check_kernel",
    "condition",
    "coupled_white_noise",
    "empirical_covariance",
    "fit_kernel",
    "galerkin_linear_ode",
    "galerkin_ode",
    "galerkin_system",
    "gauss_rule",
    "gaussian_field",
    "geometric_brownian_motion",
    "jacobi_matrix",
    "karhunen_loeve",
    "loglog_slope",
    "mlmc",
    "mlmc_diagnostics",
    "mlmc_from_samples",
    "mlqmc",
    "models",
    "monte_carlo",
    "pcn",
    "project",
    "regress",
    "smolyak_rule",
    "tensor_rule",
    "variogram",
    "white_noise",
]
