"""Walls from CosmoTransitions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError
from ..bounce import as_vacua, planar_wall
from ..tabulated import TabulatedWall
from .common import FieldFunction, from_fields, require


def from_cosmotransitions(
    tunnelling: Any,
    top_mass: FieldFunction,
    *,
    v_w: ArrayLike,
    T: ArrayLike | None = None,
    true_vacuum: ArrayLike | None = None,
    false_vacuum: ArrayLike | None = None,
    higgs: int | FieldFunction = 0,
    g: ArrayLike = 0.65,
) -> TabulatedWall:
    """The planar wall that a CosmoTransitions bubble grows into, between its two vacua.

    `tunnelling` is what `fullTunneling` or `SingleFieldInstanton.findProfile` returns, or one
    transition from `findAllTransitions`, which supplies `T` and each vacuum unless they are
    given. `top_mass` and `higgs` are as for `from_wallgo`.
    """
    if isinstance(tunnelling, list):
        raise InputError(
            f"This is a list of {len(tunnelling)} transitions. Pass the one that breaks the "
            "electroweak symmetry, which is usually the last."
        )
    if isinstance(tunnelling, Mapping):
        if tunnelling.get("instanton") is None:
            raise InputError(
                "This transition has no instanton, so it is not first order and has no wall. "
                "If there are several, the electroweak one is usually the last."
            )
        T = tunnelling["Tnuc"] if T is None else T
        true_vacuum = tunnelling["low_vev"] if true_vacuum is None else true_vacuum
        false_vacuum = tunnelling["high_vev"] if false_vacuum is None else false_vacuum
        tunnelling = tunnelling["instanton"]
    if T is None or true_vacuum is None or false_vacuum is None:
        raise InputError(
            "Give `T`, `true_vacuum` and `false_vacuum`: a tunnelling result does not store them."
        )
    # profile1D.Phi is the distance along the path. The fields are the outer Phi.
    profile = getattr(tunnelling, "profile1D", tunnelling)
    require(profile, ("R", "Phi"), "a CosmoTransitions tunnelling result")
    radius = np.asarray(profile.R, dtype=float)
    fields = np.asarray(tunnelling.Phi, dtype=float).reshape(radius.size, -1)
    vacua = as_vacua(true_vacuum, false_vacuum, fields.shape[1])
    return from_fields(*planar_wall(radius, fields, vacua), top_mass, higgs, v_w=v_w, T=T, g=g)
