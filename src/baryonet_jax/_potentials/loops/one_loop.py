"""The one-loop potential, from a list of masses."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..._core.errors import InputError
from ..._core.fields import Scalar
from ..._numerics.eigenvalues import eigenvalues
from .thermal import J_b, J_f

Particles = Sequence[tuple[ArrayLike, float]]


def _spectrum(name: str, particles: Particles) -> tuple[Float[Array, " n"], Float[Array, " n"]]:
    """Each m^2 and its number of states."""
    masses, states = [jnp.zeros(0)], [jnp.zeros(0)]
    for entry in particles:
        if not isinstance(entry, tuple | list) or len(entry) != 2:
            raise InputError(f"Each of `{name}` must be a pair: (m^2, number of states).")
        m2 = jnp.asarray(entry[0])
        if m2.dtype.kind == "c" or m2.ndim > 2 or (m2.ndim == 2 and len(m2) != m2.shape[1]):
            raise InputError(
                f"Each m^2 in `{name}` must be real: a number, a list or a symmetric matrix."
            )
        m2 = m2.astype(float)
        masses.append(eigenvalues(m2) if m2.ndim == 2 else jnp.atleast_1d(m2))
        states.append(jnp.full(masses[-1].size, entry[1], dtype=float))
    return jnp.concatenate(masses), jnp.concatenate(states)


def one_loop(
    T: ArrayLike,
    *,
    scale: ArrayLike,
    scalars: Particles = (),
    vectors: Particles = (),
    fermions: Particles = (),
    massless_bosons: float = 0,
    massless_fermions: float = 0,
) -> Scalar:
    """The one-loop terms of the free energy density, from a list of the particles' masses.

    Add it to the tree-level potential in the `V` of your own `Potential`. A state of mass m adds
    its Coleman-Weinberg term, in the MS-bar scheme and Landau gauge, and its thermal term:

        +-m^4 (ln(|m^2|/scale^2) - c)/(64 pi^2) + T^4 J(m^2/T^2)/(2 pi^2)

    A boson has the upper sign and J = `J_b`, and a fermion the lower sign and J = `J_f`. The
    constant c is 5/6 for a vector and 3/2 otherwise. The massless states add their radiation,

        -(massless_bosons + (7/8) massless_fermions) pi^2 T^4/90

    Where m^2 is negative the real part is taken. No thermal masses are resummed.

    Parameters
    ----------
    T : float, in GeV
        The temperature.
    scale : float, in GeV
        The renormalisation scale.
    scalars, vectors, fermions : sequence of (m^2, states), optional
        The particles of spin 0, 1 and 1/2 whose masses depend on the scalar fields. m^2 is in
        GeV^2. It is a number, an array of them, or a real symmetric matrix, which stands for its
        eigenvalues. `states` is the number of states that have each of those masses: 6 for the W,
        3 for the Z and 12 for the top quark.
    massless_bosons, massless_fermions : float, default 0
        The number of all the other states in the plasma. `Singlet` has 15 and 78.

    Returns
    -------
    float, in GeV^4
        The sum over all states.

    Raises
    ------
    InputError
        If a particle is not such a pair, or its m^2 is complex or has another shape.

    Examples
    --------
    The W and the top quark, where the Higgs field is 200 GeV and the temperature is 100 GeV:

    >>> h = 200.0
    >>> W, top = ((0.65 * h / 2) ** 2, 6), ((0.7 * h) ** 2, 12)
    >>> print(f"{bj.one_loop(100.0, scale=125.0, vectors=[W], fermions=[top]):.2e}")
    -1.31e+08
    """
    T2 = jnp.square(T) + 1e-20
    total = -(massless_bosons + 7 / 8 * massless_fermions) * np.pi**2 / 90 * T2**2
    spin_0, spin_1 = _spectrum("scalars", scalars), _spectrum("vectors", vectors)
    bosons = tuple(map(jnp.concatenate, zip(spin_0, spin_1, strict=True)))
    constants = np.repeat([1.5, 5 / 6], [spin_0[0].size, spin_1[0].size])
    for (m2, states), constant, sign, J in (
        (bosons, constants, 1, J_b),
        (_spectrum("fermions", fermions), 1.5, -1, J_f),
    ):
        # The 1e-12 keeps the derivatives finite at m = 0.
        log = jnp.log((m2 / jnp.square(scale)) ** 2 + 1e-12) / 2
        vacuum = sign * m2**2 * (log - constant) / (64 * np.pi**2)
        total += sum(states * (vacuum + T2**2 * J(m2 / T2) / (2 * np.pi**2)))
    return jnp.asarray(total)
