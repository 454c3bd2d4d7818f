"""Walls from CosmoTransitions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError
from ..._walls.bounce import as_vacua, planar_wall
from ..._walls.tabulated import TabulatedWall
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
    """The planar wall that a bubble from the program CosmoTransitions grows into.

    A nucleating bubble is small, and its centre stops short of the true vacuum. But its profile
    gives the potential along its path, and the result is the steady planar wall in that potential.
    A bubble has no speed and knows nothing of the plasma's heating, so prefer `from_wallgo` for a
    final number.

    Parameters
    ----------
    tunnelling : dict or tunnelling result
        A transition, which `tunnelFromPhase` returns and `findAllTransitions` lists. Or else a
        bare bubble, from `fullTunneling` or `SingleFieldInstanton.findProfile`.
    top_mass : callable
        A function from the scalar fields at one point, as a 1-D array, to the top quark's complex
        mass there. Both are in the units of the potential, such as GeV. It may use plain NumPy.
    v_w : float, in units of c
        v_+, the speed at which the plasma just ahead of the wall flows into it.
    T : float, in the units of the potential, optional
        The temperature, which is by default a transition's nucleation temperature. Give that just
        ahead of the wall if you know it. A bare bubble needs it.
    true_vacuum, false_vacuum : array, in the units of the potential, optional
        The scalar fields inside the bubble and outside it. A transition has its own, and a bare
        bubble needs them.
    higgs : int or callable, default 0
        The index of the Higgs field among the scalar fields, or a function of them like `top_mass`.
    g : float, default 0.65
        The SU(2) gauge coupling, which sets the W's mass, g h/2.

    Returns
    -------
    TabulatedWall

    Raises
    ------
    InputError
        If the transition is not first order, or the bubble does not lie between the vacua, or its
        centre is more than 60% of their distance from the true one.

    Warns
    -----
    ValidityWarning
        If the centre is more than 25% of that distance away.

    Examples
    --------
    Here `transition` is CosmoTransitions' result for the singlet of
    examples/cosmotransitions_to_eta.py. Its Z2 symmetry leaves the sign of s to chance, and with it
    that of eta_B, so `top_mass` chooses s > 0.

    >>> def top_mass(fields):
    ...     h, s = abs(fields)
    ...     return 0.7 * h * (1 + 1j * s / 500)
    >>> wall = bj.from_cosmotransitions(transition, top_mass, v_w=0.3)
    >>> print(f"xi = {abs(wall.h).max():.1f}")
    xi = 1.5
    """
    if isinstance(tunnelling, list):
        raise InputError(
            f"This is a list of {len(tunnelling)} transitions. Pass the one that breaks the "
            "electroweak symmetry, which is usually the last."
        )
    if tunnelling is None:
        raise InputError(
            "There is no transition. `tunnelFromPhase` returns None if no bubble nucleates, and "
            "then there is no wall."
        )
    if isinstance(tunnelling, Mapping):
        if "Tcrit" in tunnelling and "Tnuc" not in tunnelling:
            raise InputError(
                "This is a critical temperature from `calcTcTrans`, which finds no bubble. Pass a "
                "transition from `findAllTransitions`."
            )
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
    # profile1D.Phi is the distance along the path. The scalar fields are in tunnelling.Phi.
    profile = getattr(tunnelling, "profile1D", tunnelling)
    require(profile, ("R", "Phi"), "a CosmoTransitions tunnelling result")
    radius = np.asarray(profile.R, dtype=float)
    fields = np.asarray(tunnelling.Phi, dtype=float).reshape(radius.size, -1)
    vacua = as_vacua(true_vacuum, false_vacuum, fields.shape[1])
    return from_fields(*planar_wall(radius, fields, vacua), top_mass, higgs, v_w=v_w, T=T, g=g)
