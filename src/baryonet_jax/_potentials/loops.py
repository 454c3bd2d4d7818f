"""The one-loop potential, from a list of masses."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._core.errors import InputError
from .._core.fields import Scalar
from .._numerics.eigenvalues import eigenvalues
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
    """What one loop adds to V: MS-bar Coleman-Weinberg at `scale`, and the thermal integrals.

    Each particle is (m^2 in GeV^2, number of states). A symmetric matrix stands for its
    eigenvalues. Real parts are taken, in Landau gauge, and nothing is resummed.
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
