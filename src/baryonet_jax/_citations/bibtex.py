"""The references for any result, live or stored."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._networks.frameworks import CK, Framework
from .._potentials.base import Potential
from .._rates.ranges import RATE_RANGES
from .._rates.rates import PRESETS, Rates
from .._walls.base import Wall
from .used import as_keys, for_limit, for_names, for_objects, for_rates
from .works import WORKS


def _for_settings(settings: Mapping[str, Any]) -> Any:
    model, infer = settings.get("model", {}), settings.get("infer", {})
    classes = {part: settings.get(part, {}).get("name") for part in ("model", "framework")}
    names = [*(classes | settings.get("extends", {})).values(), *settings]
    if "nucleation_action" in model:  # which every model has, and no wall
        varied = [*settings.get("scan", {}).get("varied", ()), *infer.get("priors", ())]
        given = {name.removeprefix("model.") for name in (*model, *varied)}
        names += ["Potential", *["local equilibrium"] * ("v_w" not in given)]
    if settings.get("scan", {}).get("electron_edm") or "electron_edm" in json.dumps(infer):
        names.append("electron_edm")
    if all(rate in infer.get("priors", ()) for rate in RATE_RANGES):  # marginalised
        names += PRESETS
    return for_names(names) | for_limit(infer) | for_rates(settings.get("rates", {}))


def _keys(result: Any) -> list[str]:
    attrs = getattr(getattr(result, "posterior", result), "attrs", {})
    if "works" in attrs:
        return attrs["works"].split()
    if "settings" in attrs:
        return as_keys(_for_settings(json.loads(attrs["settings"])))
    if (cited := getattr(result, "_cited", None)) is not None:
        return as_keys(np.asarray(cited))
    raise InputError(
        f"A {type(result).__name__} does not record what it used. Give a result of solve, compare, "
        "uncertainty, a search, a scan or infer, or else bibtex(wall, framework, rates)."
    )


def bibtex(result: Any, framework: Framework | None = None, rates: Rates | None = None) -> str:
    """BibTeX for the framework, rates, model and limits that a result used.

    It takes what `solve`, `compare`, `uncertainty`, `sensitivities`, `minimal_phase`,
    `required_phase(full_output=True)`, `scan`, `infer` and `read_results` return. For the plain
    number of `eta_B`, give it the same wall, `framework` and `rates`.
    """
    if isinstance(result, Wall | Potential):
        if not (isinstance(framework, Framework | None) and isinstance(rates, Rates | None)):
            raise InputError("`framework` and `rates` must be objects such as CK() and Rates().")
        keys = as_keys(for_objects(result, framework or CK(), rates or Rates()))
    elif framework is None and rates is None:
        keys = _keys(result)
    else:
        raise InputError("A result knows its framework and rates: give those only with a wall.")
    return "\n\n".join(WORKS[key].entry(key) for key in keys if key in WORKS) + "\n"
