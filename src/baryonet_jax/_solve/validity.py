"""Warnings for results whose equations were solved, but may not describe the physics."""

import warnings
from typing import Any

import jax.numpy as jnp

from .._compile import compiled
from .._fields import Scalar
from .._networks.frameworks import Framework
from .._results import ValidityWarning
from .._walls.base import Wall


@compiled
def _scales(wall: Wall) -> tuple[Scalar, Scalar]:
    wall = wall._resolve()[0]
    return wall.L_w, wall.h(wall._mesh(wall._elements, jnp.array(0.4))[0])


def warn_about_validity(
    wall: Wall, *frameworks: Framework, scales: tuple[Any, Any] | None = None
) -> None:
    """`scales` are L_w and the broken-phase h, if they are already known."""
    L_w, xi = (abs(float(scale)) for scale in scales or _scales(wall))
    narrowest, v_w = min(L_w, float(getattr(wall, "L_s", L_w) or L_w)), float(wall.v_w)
    problems = []
    if narrowest < 1.999:
        problems.append(
            f"The wall is only {narrowest:.3g}/T wide. The WKB source needs L_w T well above 1."
        )
    if xi < 0.999:
        problems.append(
            f"xi = {xi:.3g} is below 1, so sphalerons probably erase "
            "the asymmetry long after the wall "
            "has passed. That is not included in eta_B."
        )
    for framework in frameworks:
        if framework._small_velocity and v_w > 0.10001:
            problems.append(
                f"{type(framework).__name__} is an expansion in v_w, and v_w "
                f"= {v_w:.3g} is above 0.1. Use CK."
            )
        if (moments := getattr(framework, "moments", 2)) % 4 != 2:
            problems.append(
                f"moments = {moments} is not one of 2, 6, 10, ...: it has "
                "weakly damped, unphysical modes."
            )
    for problem in problems:
        warnings.warn(problem, ValidityWarning, stacklevel=3)
