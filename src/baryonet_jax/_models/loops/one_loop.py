"""The one-loop potential, from a list of masses."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..._core.errors import InputError
from ..._core.fields import Scalar, check_choice
from ..._numerics import eigenvalues as unchecked
from .masses import eigenvalues, mass_cubed
from .thermal import J_b, J_f

RESUMMATIONS = ("none", "parwani", "arnold_espinosa")
Particles = Sequence[tuple[Any, ...]]


def checked_entry(name: str, entry: Any) -> tuple:
    """One particle, with arrays for its m^2 and any Pi."""
    if not isinstance(entry, tuple | list) or len(entry) not in (
        (2,) if name == "fermions" else (2, 3)
    ):
        raise InputError(
            f"Each of `{name}` must be a pair: (m^2, number of states). A boson may have its "
            "thermal mass as a third."
        )
    m2, *thermal = (jnp.asarray(one) for one in entry[::2])
    if m2.ndim > 2 or (m2.ndim < 2 and any(one.dtype.kind == "c" for one in (m2, *thermal))):
        raise InputError(
            f"Each m^2 in `{name}` must be a real number, a list of them or a Hermitian matrix."
        )
    if thermal and m2.ndim == 2 and thermal[0].ndim < 2 and thermal[0].size in (1, len(m2)):
        thermal = [thermal[0] * np.eye(len(m2))]
    if thermal and thermal[0].shape not in ((), m2.shape):
        raise InputError(
            f"A thermal mass in `{name}` has the shape {thermal[0].shape}, and its m^2 {m2.shape}."
        )
    return 1.0 * m2, entry[1], *thermal


def _masses(m2: Array, thermal: Sequence[Array], diagonalise: Any) -> Array:
    """A row of the squared masses, and with a thermal mass, a second that includes it."""
    if m2.ndim < 2:
        return jnp.stack([m2, *(m2 + one for one in thermal)]).reshape(1 + len(thermal), -1)
    if len(m2) > 2 and thermal:  # one loop then rotates both
        return jax.vmap(diagonalise)(jnp.stack([m2, m2 + thermal[0]]))
    return jnp.stack([diagonalise(one) for one in (m2, *(m2 + one for one in thermal))])


def _loops(
    terms: list[tuple[Array, Any, float]], T2: Scalar, scale: ArrayLike, fermion: bool
) -> Any:
    """The sum over (squared masses, states, c)."""
    if not terms:
        return 0.0
    m2 = jnp.concatenate([one for one, _, _ in terms])
    states = jnp.concatenate([jnp.full(one.size, states, dtype=float) for one, states, _ in terms])
    constants = np.concatenate([np.full(one.size, c) for one, _, c in terms])
    # The 1e-12 keeps the derivatives finite at m = 0.
    log = jnp.log((m2 / jnp.square(scale)) ** 2 + 1e-12) / 2
    vacuum = (-1 if fermion else 1) * m2**2 * (log - constants) / (64 * np.pi**2)
    return jnp.sum(states * (vacuum + T2**2 * (J_f if fermion else J_b)(m2 / T2) / (2 * np.pi**2)))


def sum_of_loops(
    T: ArrayLike,
    scale: ArrayLike,
    scalars: Particles,
    vectors: Particles,
    fermions: Particles,
    massless_bosons: float,
    massless_fermions: float,
    resummation: str,
    diagonalise: Any = unchecked.eigenvalues,
) -> Scalar:
    """`one_loop`, for particles that need no checks."""
    T2, bosons, rings = jnp.square(T) + 1e-20, [], []
    for particles, constant, screened in ((scalars, 1.5, 1.0), (vectors, 5 / 6, 1 / 3)):
        for m2, states, *thermal in particles:
            masses = _masses(m2, thermal, diagonalise)
            if thermal and resummation == "parwani":
                bosons.append((masses[1], screened * states, constant))
                bosons += [(masses[0], (1 - screened) * states, constant)] * (screened < 1)
                continue
            bosons.append((masses[0], states, constant))
            if thermal:
                rings.append((masses, jnp.full(masses.shape[1], screened * states)))
    total = -(massless_bosons + 7 / 8 * massless_fermions) * np.pi**2 / 90 * T2**2
    if rings:
        masses, states = (jnp.concatenate(part, axis=-1) for part in zip(*rings, strict=True))
        total -= T / (12 * np.pi) * jnp.sum(np.array([[-1], [1]]) * states * mass_cubed(masses))
    spin_half = [(_masses(m2, (), diagonalise)[0], states, 1.5) for m2, states in fermions]
    return jnp.asarray(
        total + _loops(bosons, T2, scale, False) + _loops(spin_half, T2, scale, True)
    )


def one_loop(
    T: ArrayLike,
    *,
    scale: ArrayLike,
    scalars: Particles = (),
    vectors: Particles = (),
    fermions: Particles = (),
    massless_bosons: float = 0,
    massless_fermions: float = 0,
    resummation: str = "none",
) -> Scalar:
    """The one-loop terms of the free energy density, from a list of the particles' masses.

    Add it to the tree-level potential in the `V` of your own `Potential`. A state of mass m adds
    its Coleman-Weinberg term, in the MS-bar scheme and Landau gauge, and its thermal term:

        +-m^4 (ln(|m^2|/scale^2) - c)/(64 pi^2) + T^4 J(m^2/T^2)/(2 pi^2)

    A boson has the upper sign and J = `J_b`, and a fermion the lower sign and J = `J_f`. The
    constant c is 5/6 for a vector and 3/2 otherwise. The massless states add their radiation,

        -(massless_bosons + (7/8) massless_fermions) pi^2 T^4/90

    Where m^2 is negative the real part is taken.

    A scalar, or the longitudinal third of a vector's states, may have a thermal mass Pi. Parwani's
    resummation puts m^2 + Pi in place of m^2 in both its terms. Arnold and Espinosa's adds

        -T ((m^2 + Pi)^(3/2) - (m^2)^(3/2))/(12 pi)

    `Lagrangian` derives the masses and the thermal masses for you.

    Parameters
    ----------
    T : float, in GeV
        The temperature.
    scale : float, in GeV
        The renormalisation scale.
    scalars, vectors, fermions : sequence of (m^2, states) or (m^2, states, Pi), optional
        The particles of spin 0, 1 and 1/2 whose masses depend on the scalar fields. m^2 is in
        GeV^2. It is a number, an array of them, or a Hermitian matrix, which stands for its
        eigenvalues. `states` is the number of states that have each of those masses: 6 for the W,
        3 for the Z and 12 for the top quark. A boson's Pi, in GeV^2, has the shape of m^2. For a
        matrix it may also be the diagonal alone. The Z and the photon mix through their Pi, so give
        them as the matrix of W_3 and B with 3 states, and count 3 fewer massless bosons.
    massless_bosons, massless_fermions : float, default 0
        The number of all the other states in the plasma, which you must give for the radiation to
        be whole. `Singlet` has 15 and 78. A plasma with under 70 states in all gives no eta_B.
    resummation : {"none", "parwani", "arnold_espinosa"}, default "none"
        How the thermal masses enter.

    Returns
    -------
    float, in GeV^4
        The sum over all states.

    Raises
    ------
    InputError
        If a particle is not given in that way, or thermal masses come without a resummation, or a
        resummation without them.

    Examples
    --------
    The W and the top quark, where the Higgs field is 200 GeV and the temperature is 100 GeV:

    >>> h = 200.0
    >>> W, top = ((0.65 * h / 2) ** 2, 6), ((0.7 * h) ** 2, 12)
    >>> print(f"{bj.one_loop(100.0, scale=125.0, vectors=[W], fermions=[top]):.2e}")
    -1.31e+08
    """
    check_choice("resummation", resummation, RESUMMATIONS)
    given = {"scalars": scalars, "vectors": vectors, "fermions": fermions}
    spin_0, spin_1, spin_half = (
        [checked_entry(name, one) for one in given[name]] for name in given
    )
    if any(len(one) == 3 for one in spin_0 + spin_1) == (resummation == "none"):
        raise InputError(
            "Thermal masses and a resummation go together. Give bosons as (m^2, states, Pi), with "
            'resummation="parwani" or "arnold_espinosa", or give neither.'
        )
    massless = massless_bosons, massless_fermions
    return sum_of_loops(T, scale, spin_0, spin_1, spin_half, *massless, resummation, eigenvalues)
