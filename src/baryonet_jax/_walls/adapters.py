"""Walls from other programs. Each is read by attribute, so none of them is imported."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from jaxtyping import ArrayLike, Float, Inexact

from .._fields import POSITIVE, one_number
from .._results import InputError, InputNotice
from .tabulated import TabulatedWall

# From the fields at one point, as a 1-D array, to a number in the same units.
FieldFunction = Callable[[Float[np.ndarray, " field"]], complex]
_Rows = Inexact[np.ndarray, " row"]


def _require(source: Any, names: tuple[str, ...], expected: str) -> None:
    missing = [name for name in names if not hasattr(source, name)]
    if missing:
        raise InputError(
            f"Expected {expected}, but this {type(source).__name__} has no {', '.join(missing)}."
        )


def _from_fields(
    z: _Rows,
    fields: Float[np.ndarray, "row field"],
    top_mass: FieldFunction,
    higgs: int | FieldFunction,
    **options: Any,
) -> TabulatedWall:
    if not callable(higgs) and higgs not in range(fields.shape[1]):
        raise InputError(
            f"higgs = {higgs!r} is not a field's index: there are "
            f"{fields.shape[1]}, counted from 0."
        )
    h = np.array([higgs(point) for point in fields]) if callable(higgs) else fields[:, higgs]
    m_t = np.array([top_mass(point) for point in fields], dtype=complex)
    broken = np.argmax(np.abs(h))
    if np.abs(h[0]) < np.abs(h[-1]) or np.abs(m_t[broken]) < 0.5 * np.abs(m_t).max():
        raise InputError(
            "The Higgs field should be large inside the bubble, along "
            "with the top mass, and is not. "
            "Set `higgs` to its index, or to a function of the fields."
        )
    return TabulatedWall(z=z, h=h, m_t=m_t, **options)


def from_wallgo(
    results: Any,
    top_mass: FieldFunction,
    *,
    T: ArrayLike,
    higgs: int | FieldFunction = 0,
    g: ArrayLike = 0.65,
) -> TabulatedWall:
    """The wall in a `WallGoResults`.

    `top_mass(fields)` gives the complex top mass at one point, and `higgs` is the Higgs field's
    index or a function of the fields. `T` is the temperature in the model's units, usually T_n,
    which WallGo does not store.
    """
    names = ("success", "wallVelocity", "wallWidths", "wallOffsets", "fieldProfiles")
    _require(results, names[:2], "the result of WallGoManager.solveWall")
    said = getattr(results, "message", "")
    if not results.success:
        raise InputError(f"WallGo did not find a wall. It said: {said}")
    if results.wallVelocity is None:
        raise InputError(
            "WallGo found no steady velocity (a runaway wall), so there "
            f"is no wall to use. It said: {said}"
        )
    _require(results, names, "the result of WallGoManager.solveWall")
    one_number("T", T, POSITIVE)
    given = float(np.asarray(T))
    ahead = float(getattr(results, "temperaturePlus", given))
    if not 0.5 < ahead / given < 2:
        raise InputError(
            f"T = {T} is far from WallGo's T_+ = {ahead:.4g}. Give it in the model's units."
        )

    # Field i is centred at -offset_i width_i. The stored profiles start and end at the two vacua.
    widths, offsets = np.atleast_1d(results.wallWidths), np.atleast_1d(results.wallOffsets)
    inside, outside = np.asarray(results.fieldProfiles, dtype=float)[[0, -1]]
    z = np.unique(widths * (np.linspace(-10, 10, 801)[:, None] - offsets))
    fields = inside + (outside - inside) * (1 + np.tanh(z[:, None] / widths + offsets)) / 2
    return _from_fields(z, fields, top_mass, higgs, v_w=results.wallVelocity, T=T, g=g)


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
    """The wall of a thin-walled CosmoTransitions bubble, taken as planar.

    `tunnelling` is what `fullTunneling` or `SingleFieldInstanton.findProfile` returns, or one
    transition from `findAllTransitions`, which supplies `T` and the two vacua itself.
    `top_mass` and `higgs` are as for `from_wallgo`.
    """
    if isinstance(tunnelling, Mapping):
        if tunnelling.get("instanton") is None:
            raise InputError(
                "This transition has no instanton, so it is not first order and has no wall."
            )
        T = tunnelling["Tnuc"] if T is None else T
        true_vacuum, false_vacuum = tunnelling["low_vev"], tunnelling["high_vev"]
        tunnelling = tunnelling["instanton"]
    if T is None or true_vacuum is None or false_vacuum is None:
        raise InputError(
            "Give `T`, `true_vacuum` and `false_vacuum`: a tunnelling result does not store them."
        )
    # profile1D.Phi is the distance along the path. The fields are the outer Phi.
    profile = getattr(tunnelling, "profile1D", tunnelling)
    _require(profile, ("R", "Phi"), "a CosmoTransitions tunnelling result")
    radius = np.asarray(profile.R, dtype=float)
    fields = np.asarray(tunnelling.Phi, dtype=float).reshape(radius.size, -1)
    vacua = np.array([np.ravel(true_vacuum), np.ravel(false_vacuum)], dtype=float)
    if vacua.shape[1] != fields.shape[1]:
        raise InputError(
            f"Each vacuum must hold {fields.shape[1]} field values, not {vacua.shape[1]}."
        )

    distance = np.linalg.norm(fields - vacua[:, None], axis=-1) / np.linalg.norm(
        vacua[1] - vacua[0]
    )
    if distance[0, 0] > 0.01:
        raise InputError(
            f"The bubble's centre is {distance[0, 0]:.0%} of the way from "
            "the true vacuum to the false one, so "
            "this is a thick-walled bubble and no planar wall. Use a "
            "temperature nearer T_c, or WallGo."
        )
    if distance[1, -1] > 0.01:
        raise InputError(
            "The profile does not end at `false_vacuum`. Check it, and the order of the vacua."
        )
    z, fields = _join_to_vacuum(radius, fields, vacua[0])
    z, fields = _join_to_vacuum(-z[::-1], fields[::-1], vacua[1])
    return _from_fields(-z[::-1], fields[::-1], top_mass, higgs, v_w=v_w, T=T, g=g)


def _join_to_vacuum(
    z: _Rows, fields: Float[np.ndarray, "row field"], vacuum: Float[np.ndarray, " field"]
) -> tuple[_Rows, Float[np.ndarray, "row field"]]:
    """Replace the start of a profile by the exponential approach that a planar wall has.

    CosmoTransitions stops, or changes its grid, about 1% from each vacuum.
    """
    distance = np.linalg.norm(fields - vacuum, axis=-1)
    start = np.flatnonzero(distance < 0.012 * distance.max())[-1] + 1
    rate = np.log(distance[start + 1] / distance[start]) / (z[start + 1] - z[start])
    back = np.linspace(-16, 0, 200, endpoint=False)
    tail = vacuum + np.exp(back)[:, None] * (fields[start] - vacuum)
    return np.concatenate([z[start] + back / rate, z[start:]]), np.concatenate(
        [tail, fields[start:]]
    )


def from_baryonet(
    model: Any, *, h: Callable[[float], float] | None = None, T: ArrayLike | None = None
) -> TabulatedWall:
    """The wall of a model written for BARYONET, in plain NumPy.

    It needs `vw`, `Lw`, `f`, `mt` and `Theta`; `mb`, `mh` and `g` are used if present. `f(z)` is
    taken as the Higgs field: if it is something else, give the field as `h`.
    """
    _require(model, ("vw", "Lw", "f", "mt", "Theta"), "an instance of a BARYONET model class")
    one_number("Lw", model.Lw, POSITIVE)
    z = float(model.Lw) * 2 * np.sinh(np.linspace(-3.4, 3.4, 2001))  # to 30 widths each side
    methods = {"h": h or model.f, "m_t": model.mt, "theta": model.Theta}
    methods |= {
        name: getattr(model, own)
        for name, own in (("m_b", "mb"), ("m_h", "mh"))
        if hasattr(model, own)
    }
    with np.errstate(over="ignore"):
        columns: dict[str, Any] = {
            name: np.array([method(point) for point in z]).reshape(-1)
            for name, method in methods.items()
        }
    largest = np.abs(columns["h"]).max()
    if (
        h is None
        and T is None
        and np.isclose(largest, 1)
        and not np.isclose(getattr(model, "xi", 1), 1)
    ):
        raise InputError(
            f"f(z) rises to 1 but the model has xi = {model.xi:g}, so "
            "f is a unit kink and not the Higgs "
            "field. Pass h=lambda z: model.xi * model.f(z)."
        )
    if h is None and T is None and np.isclose(largest, 1) and not hasattr(model, "xi"):
        message = (
            "f(z) rises to exactly 1 and was taken as h/T. If it is "
            "a unit kink, pass the field as `h`."
        )
        warnings.warn(message, InputNotice, stacklevel=2)
    return TabulatedWall(v_w=model.vw, z=z, T=T, g=getattr(model, "g", 0.65), **columns)
