"""baryonet-jax: a differentiable solver for electroweak baryogenesis.

Importing the package turns on JAX's 64-bit floats and a per-user compilation cache.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._core.errors import InputError, InputNotice, ValidityWarning
from ._core.statuses import RESULTS, SolveError, status_name
from ._edm.electron import electron_edm
from ._edm.limits import EDM_LIMITS
from ._jax.config import configure as _configure
from ._kernels.tables import kernel
from ._moments.collocation import Collocation
from ._moments.shooting import Shooting
from ._networks.asymmetry import ETA_OBS, ETA_OBS_ERROR
from ._networks.frameworks import CK, FH04, FH06, KV24, Boltzmann, FH06for2HDM
from ._networks.species import Reaction, Species
from ._potentials.base import Potential
from ._potentials.loops import one_loop
from ._potentials.models import Sextic, Singlet
from ._potentials.thermal import J_b, J_f
from ._potentials.transition import Transition, transition
from ._rates.couplings import Couplings
from ._rates.rates import Rates
from ._solve.average import average_eta_B
from ._solve.eta_B import eta_B, evaluate
from ._solve.solution import Solution, solve
from ._solve.spectrum import spectrum
from ._uncertainty.sensitivity import sensitivities
from ._version import __version__
from ._walls.adapters.baryonet import from_baryonet
from ._walls.adapters.cosmotransitions import from_cosmotransitions
from ._walls.adapters.wallgo import from_wallgo
from ._walls.base import Wall
from ._walls.files.read_wall import read_wall
from ._walls.kinks import XSM, Higgs6, ModelIndependent, TwoHDM
from ._walls.tabulated import TabulatedWall
from ._walls.xsmv2 import XSMv2

_configure()

# These need libraries that are slow to import, so they load on first use.
_LAZY = {
    "bibtex": "_citations.bibtex",
    "compare": "_uncertainty.compare",
    "infer": "_inference.infer",
    "log_likelihood": "_inference.likelihood",
    "minimal_phase": "_search.minimal",
    "observe": "_inference.likelihood",
    "plot": "_plots.plot",
    "plot_distribution": "_plots.plot",
    "read_points": "_scan.read_points",
    "read_results": "_storage.datasets",
    "required_phase": "_search.required",
    "scan": "_scan.scan",
    "uncertainty": "_uncertainty.uncertainty",
}
if TYPE_CHECKING:
    from ._citations.bibtex import bibtex
    from ._inference.infer import infer
    from ._inference.likelihood import log_likelihood, observe
    from ._plots.plot import plot, plot_distribution
    from ._scan.read_points import read_points
    from ._scan.scan import scan
    from ._search.minimal import minimal_phase
    from ._search.required import required_phase
    from ._storage.datasets import read_results
    from ._uncertainty.compare import compare
    from ._uncertainty.uncertainty import uncertainty


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)


__all__ = [
    "CK", "EDM_LIMITS", "ETA_OBS", "ETA_OBS_ERROR", "FH04", "FH06", "KV24", "RESULTS", "XSM",
    "Boltzmann",
    "Collocation", "Couplings", "FH06for2HDM", "Higgs6", "InputError", "InputNotice", "J_b", "J_f",
    "ModelIndependent", "Potential", "Rates", "Reaction", "Sextic", "Shooting", "Singlet",
    "Solution", "SolveError", "Species", "TabulatedWall", "Transition", "TwoHDM", "ValidityWarning",
    "Wall", "XSMv2", "__version__", "average_eta_B", "bibtex", "compare", "electron_edm", "eta_B",
    "evaluate", "from_baryonet", "from_cosmotransitions", "from_wallgo", "infer", "kernel",
    "log_likelihood", "minimal_phase", "observe", "one_loop", "plot", "plot_distribution",
    "read_points", "read_results", "read_wall", "required_phase", "scan", "sensitivities", "solve",
    "spectrum", "status_name", "transition", "uncertainty",
]  # fmt: skip
