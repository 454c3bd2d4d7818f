"""baryonet-jax: a differentiable solver for electroweak baryogenesis.

In a first-order electroweak transition, bubbles of the broken phase grow into the symmetric phase.
If a fermion's mass has a CP phase that changes across the bubble wall, the wall pushes particles
and antiparticles differently. The excess diffuses ahead of the wall, where sphalerons turn it into
baryon number. This package solves those transport equations for eta_B, the ratio of the baryon
density to the entropy density. The observed value is `ETA_OBS`, 8.7e-11.

>>> import baryonet_jax as bj
>>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
>>> print(f"{bj.eta_B(wall, bj.CK(), bj.Rates()):.3e}")
-1.007e-10

A calculation has three inputs. Each is built from keywords, and `replace` gives a changed copy.

- A wall gives the Higgs field, the masses and the CP phases along z, in units of the temperature:
  `XSM`, another subclass of `Wall`, or a table from `read_wall`. Its `v_w` is v_+, the speed of
  the plasma just ahead of it, in the wall's frame. A model can take the wall's place. That is a
  scalar potential in GeV, such as `Singlet` or your own `Potential`, from which `transition` finds
  the wall. A model's `v_w` is the wall's true speed, through the plasma far ahead.
- A framework is a set of transport equations, such as `Scattering` (the default) or `CK`.
- `Rates` holds the plasma's reaction rates and diffusion constants.

These functions take them:

- At one point: `eta_B` for the number, `evaluate` for its numerical error and its status too, and
  `solve` for the profiles. They work under `jax.jit`, `jax.vmap` and `jax.grad`.
- For how far to trust it: `uncertainty`, `compare` and `sensitivities`.
- For a model: `constraints` says whether it survives, and `gravitational_waves` what LISA hears.
- Over parameters: `required_phase`, `minimal_phase`, `scan` and `infer`.

`plot` draws their results, and `bibtex` lists what to cite.

The first call with each kind of wall and framework compiles, which takes about 20 s, or a minute
or two for a model. Other numbers then reuse that program. A long wait shows a line of progress,
unless the environment variable BARYONET_JAX_PROGRESS is "off".

Importing the package turns on JAX's 64-bit floats, and a compilation cache in the user's cache
folder. Set BARYONET_JAX_CACHE to another folder, or to "off".

References
----------
G. Barni, "Electroweak Baryogenesis with BARYONET", arXiv:2510.21915.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._constraints.cuts import constraints
from ._constraints.edm_limits import EDM_LIMITS
from ._constraints.electron import electron_edm
from ._core.errors import InputError, InputNotice, ValidityWarning
from ._core.statuses import RESULTS, SolveError, status_name
from ._io.adapters.baryonet import from_baryonet
from ._io.adapters.cosmotransitions import from_cosmotransitions
from ._io.adapters.wallgo import from_wallgo
from ._io.walls.read_wall import read_wall
from ._jax.config import configure as _configure
from ._jax.traces import traces as _traces
from ._models.base import Potential
from ._models.builtin.sextic import Sextic
from ._models.builtin.singlet import Singlet
from ._models.builtin.two_doublets import TwoHiggsDoublet, TwoHiggsDoubletFromMasses
from ._models.loops.lagrangian import Lagrangian
from ._models.loops.masses import eigenvalues, mass_cubed
from ._models.loops.one_loop import one_loop
from ._models.loops.thermal import J_b, J_f
from ._plasma.kernels.layout import table_directory as _table_directory
from ._plasma.kernels.tables import kernel
from ._plasma.rates.couplings import Couplings
from ._plasma.rates.rates import Rates
from ._solve.average import average_eta_B
from ._solve.eta_B import eta_B, evaluate
from ._solve.solution import Solution, solve
from ._solve.spectrum import spectrum
from ._studies.uncertainty.sensitivity import sensitivities
from ._transition.result import Transition
from ._transition.transition import transition
from ._transport.moments.collocation import Collocation
from ._transport.moments.shooting import Shooting
from ._transport.networks.asymmetry import ETA_OBS, ETA_OBS_ERROR
from ._transport.networks.frameworks import CK, FH04, FH06, KV24, Boltzmann, FH06for2HDM, Scattering
from ._transport.networks.species import Reaction, Species
from ._version import __version__
from ._walls.base import Wall
from ._walls.kinks import XSM, Higgs6, ModelIndependent, TwoHDM
from ._walls.tabulated import TabulatedWall
from ._walls.xsmv2 import XSMv2
from ._waves.waves import gravitational_waves

_configure()
_traces.keep(sorted(_table_directory().glob("*.*")))

# These need libraries that are slow to import, so they load on first use.
_LAZY = {
    "bibtex": "_solve.citations.bibtex",
    "compare": "_studies.uncertainty.compare",
    "infer": "_studies.inference.infer",
    "log_likelihood": "_studies.inference.likelihood",
    "minimal_phase": "_studies.search.minimal",
    "observe": "_studies.inference.likelihood",
    "plot": "_plots.plot",
    "plot_distribution": "_plots.plot",
    "read_points": "_io.points.read_points",
    "read_results": "_io.storage.datasets",
    "required_phase": "_studies.search.required",
    "scan": "_studies.scan.scan",
    "uncertainty": "_studies.uncertainty.uncertainty",
}
if TYPE_CHECKING:
    from ._io.points.read_points import read_points
    from ._io.storage.datasets import read_results
    from ._plots.plot import plot, plot_distribution
    from ._solve.citations.bibtex import bibtex
    from ._studies.inference.infer import infer
    from ._studies.inference.likelihood import log_likelihood, observe
    from ._studies.scan.scan import scan
    from ._studies.search.minimal import minimal_phase
    from ._studies.search.required import required_phase
    from ._studies.uncertainty.compare import compare
    from ._studies.uncertainty.uncertainty import uncertainty


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)


__all__ = [
    "CK", "EDM_LIMITS", "ETA_OBS", "ETA_OBS_ERROR", "FH04", "FH06", "KV24", "RESULTS", "XSM",
    "Boltzmann", "Collocation", "Couplings", "FH06for2HDM", "Higgs6", "InputError", "InputNotice",
    "J_b", "J_f", "Lagrangian", "ModelIndependent", "Potential", "Rates", "Reaction", "Scattering",
    "Sextic", "Shooting", "Singlet", "Solution", "SolveError", "Species", "TabulatedWall",
    "Transition", "TwoHDM", "TwoHiggsDoublet", "TwoHiggsDoubletFromMasses", "ValidityWarning",
    "Wall", "XSMv2", "__version__",
    "average_eta_B", "bibtex", "compare", "constraints", "eigenvalues", "gravitational_waves",
    "electron_edm", "eta_B", "evaluate",
    "from_baryonet", "from_cosmotransitions", "from_wallgo", "infer", "kernel", "log_likelihood",
    "mass_cubed", "minimal_phase", "observe", "one_loop", "plot", "plot_distribution",
    "read_points", "read_results", "read_wall", "required_phase", "scan", "sensitivities", "solve",
    "spectrum", "status_name", "transition", "uncertainty",
]  # fmt: skip
