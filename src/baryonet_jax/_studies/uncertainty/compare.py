"""`compare`: one wall in many frameworks."""

import concurrent.futures
import contextlib
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import check_choice
from ..._core.progress import Wait, each_step
from ..._core.statuses import status_name
from ..._jax.devices import compiling_threads
from ..._models.base import Potential
from ..._plasma.kernels.layout import L_MAX
from ..._plasma.rates.rates import Rates
from ..._solve.citations.used import as_keys, for_objects
from ..._solve.eta_B import Estimate, evaluate_once
from ..._solve.flags import spell
from ..._solve.setup import describe
from ..._solve.validity import findings, warn_about_many
from ..._transport.moments.problem import Solver
from ..._transport.networks.frameworks import CK, KV24, FH06for2HDM, Framework, built_in_frameworks
from ..._walls.base import Wall

MOMENTS = (2, 6, 10, 18, 30, 50)  # KV24's defaults: of the form 4n + 2, up to the most there are
_SHARED = {"basis", "species", "reactions", "network", "sphalerons"}


def standard_frameworks(
    like: Framework, moments: Sequence[int] | None = None, families: Sequence[str] | None = None
) -> dict[str, Framework]:
    """The frameworks to compare by default, or those that `families` names, by their labels.

    Each has its own defaults, but takes the options in `_SHARED` from `like` if it has them. One of
    the same class as `like` takes all of its options. KV24 appears once for each of `moments`. A
    framework that cannot hold the species and reactions of `like` is left out unless it is named.
    """
    own = {field.name: getattr(like, field.name) for field in dataclasses.fields(like)}

    def build(kind: type[Framework], moments: int | None = None) -> Framework:
        fields = {field.name for field in dataclasses.fields(kind)}
        options = {k: own[k] for k in own if type(like) is kind or k in fields & _SHARED}
        if moments is not None:
            check_choice("moments", moments, range(2, L_MAX + 1))
            options["moments"] = moments
            options["sphaleron_moments"] = min(options.get("sphaleron_moments", 1), moments)
        return kind(**options)

    if moments is None:
        moments = sorted({*MOMENTS, own.get("moments", 2)})
    left_out = "FH06" if type(like) is FH06for2HDM else "FH06for2HDM"
    named: dict[str, Framework] = {}
    for name in families or [name for name in built_in_frameworks() if name != left_out]:
        if name == "KV24":
            named |= {f"KV24({n})": build(KV24, moments=n) for n in moments}
        elif families or not built_in_frameworks()[name].small_velocity:
            named[name] = build(built_in_frameworks()[name])
        else:
            with contextlib.suppress(InputError):
                named[name] = build(built_in_frameworks()[name])
    if others := [name for name, one in named.items() if one.network != like.network]:
        warn(f"The paper's network is the only one in {' and '.join(others)}.", InputNotice)
    return named


def _label(framework: Framework, among: Sequence[Framework]) -> str:
    """Its class, its number of moments, and the options that set it apart within that class."""
    alike = [describe(other) for other in among if type(other) is type(framework)]
    own = describe(framework)
    options = [str(own["moments"])] if isinstance(framework, KV24) else []
    options += [
        f"{key}={len(value) if isinstance(value, list) else value}"
        for key, value in own.items()
        if key != "moments" and any(other.get(key) != value for other in alike)
    ]
    return own["name"] + (f"({', '.join(options)})" if options else "")


def _by_name(frameworks: Any) -> dict[str, Framework]:
    named = isinstance(frameworks, Mapping)
    many = isinstance(frameworks, Iterable) and not isinstance(frameworks, str)
    given = list(frameworks.values() if named else frameworks if many else [frameworks])
    for one in given:
        if not isinstance(one, Framework):
            raise InputError(
                "`frameworks` must be a list of objects such as CK(), or a mapping of names to "
                f"them, but it holds {one!r:.60}."
            )
    if named:
        return dict(frameworks)
    labels = [_label(one, given) for one in given]
    return {
        label if labels.count(label) == 1 else f"{label} #{labels[: i + 1].count(label)}": given[i]
        for i, label in enumerate(labels)
    }


def _warn(frameworks: dict[str, Framework], estimates: list[Estimate], words: np.ndarray) -> None:
    """One warning for each flag, with each distinct finding once."""
    sentences: dict[str, dict[str, None]] = {}
    for one, estimate in zip(frameworks.values(), estimates, strict=True):
        for name, finding in findings(estimate.flags, one).items():
            sentences.setdefault(name, {})[finding] = None
    warn_about_many(words, "frameworks", {name: " ".join(s) for name, s in sentences.items()})


def compare(
    wall: Wall | Potential,
    frameworks: Mapping[str, Framework] | Iterable[Framework] | None = None,
    rates: Rates | None = None,
    *,
    solver: Solver | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The asymmetry of one wall in each of several frameworks.

    The spread shows how much the result depends on the treatment of the particles' momenta. Each
    framework is compiled by itself, which takes nearly all of the time.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`. Or a model (a scalar potential) such as `Singlet`, whose
        wall is then found first.
    frameworks : list of Framework, or mapping of str to Framework, optional
        The transport equations to compare. A mapping gives their names, and those of a list are
        made from their classes and options. The default is `FH04`, `FH06`, `CK`, `KV24` with 2,
        6, 10, 18, 30 and 50 moments, `Boltzmann` and `Scattering`, all with the paper's network.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. The other frameworks keep their own.
    progress : bool, optional
        By default a terminal or a notebook shows a moving line once the call has taken 2 s, and a
        log gets a line each minute. True draws the line at once, on any stream. False shows
        nothing, which is also the default if BARYONET_JAX_PROGRESS is "off" in the environment.

    Returns
    -------
    xarray.Dataset
        It has the dimension `framework`, labelled by name, and `plot` draws it. It holds:

        - `eta_B`: the signed ratio of baryon to entropy density, or NaN.
        - `eta_B_error`: its numerical error.
        - `status`: the name of one of `RESULTS`.
        - `flags`: the names of the `Flags` that are raised, with spaces between them.
        - `moments`: a coordinate with the number of moments, or infinity if momenta are resolved.

    Warns
    -----
    ValidityWarning
        For each flag that is raised, with a count of the frameworks.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> data = bj.compare(wall, [bj.CK(), bj.FH06()])
    >>> data["framework"].values.tolist()
    ['CK', 'FH06']
    >>> print(f"{float(data['eta_B'].sel(framework='CK')):.3e}")
    -1.007e-10
    """
    frameworks = _by_name(frameworks or ()) or standard_frameworks(CK())
    # Nearly all the time is compilation, which threads can share.
    with (
        Wait("comparing", progress=progress),
        concurrent.futures.ThreadPoolExecutor(compiling_threads()) as pool,
    ):
        results = pool.map(lambda one: evaluate_once(wall, one, rates, solver), frameworks.values())
        estimates = list(each_step("frameworks", results, len(frameworks)))
    words = spell(np.array([estimate.flags.packed_bits for estimate in estimates]))
    _warn(frameworks, estimates, words)
    used = [for_objects(wall, one, rates or Rates()) for one in frameworks.values()]
    moments = [float(getattr(one, "moments", np.inf)) for one in frameworks.values()]
    return xr.Dataset(
        {
            "eta_B": ("framework", np.array([estimate.eta_B for estimate in estimates])),
            "eta_B_error": ("framework", np.array([one.eta_B_error for one in estimates])),
            "status": ("framework", [status_name(estimate.result) for estimate in estimates]),
            "flags": ("framework", words),
        },
        coords={"framework": list(frameworks), "moments": ("framework", moments)},
        attrs={"works": " ".join(as_keys(np.array(used)))},
    )
