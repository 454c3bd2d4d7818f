"""The top's collisions as WallGo takes them: those of a massless quark, acting on delta f."""

import jax.numpy as jnp

from baryonet_jax._plasma.collisions.basis import momentum_rule, occupation, radial
from baryonet_jax._plasma.collisions.operator import operator
from baryonet_jax._plasma.collisions.streaming import averages


def collisions(basis, m2):
    """In place of `_transition.friction.moments.collisions`.

    `overlap` expands delta f in a massless quark's functions. The rate is then multiplied by the
    massless energy q, where the true equation has the energy w.
    """
    q, weights = momentum_rule()
    R = radial(jnp.asarray(q), max(basis.counts))[basis.family, basis.n]
    measure = weights * occupation(q, boson=False)[1] * q / jnp.sqrt(q**2 + m2[:, None])
    slower = jnp.einsum("zq,iq,jq->zij", measure, R, R) * (basis.l == basis.l[:, None])
    return slower @ operator("debye", "even", basis, jnp.zeros(1)) @ averages(basis, m2).overlap
