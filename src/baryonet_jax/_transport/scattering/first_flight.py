"""The sharp part of a distribution, which the source leaves before collisions have smoothed it.

The source jumps at p_z = 0, and a wall that is thinner than a mean free path keeps much of that
jump. It takes many values of l, but only for a species that has a source, and only within the wall.
What the reactions and the particles from outside add is smoother.

So each such species is first solved by itself across the wall, in a large basis, with nothing
entering (`levels.py`). The coefficients that the species' usual, small basis lacks are kept. Their
terms in the equations of the small basis are then known, and are moved to the side of the source.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.batching import each_of
from ..._jax.derivatives import is_differentiated
from ..._jax.stages import seldom
from ..._plasma.collisions.streaming import averages, streaming
from ..._plasma.kernels.boost import lorentz_factor
from ..networks.gradients import Gradients
from . import collisions
from .collisions import FlightRates
from .groups import Stack
from .inputs import Inputs
from .levels import Levels
from .source import source_integrals


class FirstFlights(NamedTuple):
    source: Float[Array, "group member i element node"]  # of the small basis
    slow: Float[Array, "group member i element node"]  # the same from the slow particles alone
    sharp: Float[Array, "group member l n element node"]  # the coefficients beyond that basis


def first_flights(inputs: Inputs, stack: Stack) -> FirstFlights:
    network, framework, mesh, at, m2_at_breaks, reactions = inputs
    size, v, members = mesh.resolution, network.wall.v_w, stack.members
    basis = size.sharp._replace(boson=stack.basis.boson)
    bands, small = basis._replace(banded=True), (stack.basis.l, stack.basis.n)
    beyond = np.ones((*basis.places.shape, 1))
    beyond[small] = 0
    within = slice(size.behind * size.stages, -size.ahead * size.stages)
    dz, gamma = mesh.dz.T.ravel()[within], lorentz_factor(v)

    def on_mesh(values: Float[Array, "... z"], margin: int = 0) -> Array:
        """From the nodes of the wall, and of `margin` more elements on each side."""
        values = values.reshape(*values.shape[:-1], -1, size.stages)
        tails = size.behind - margin, size.ahead - margin
        return jnp.pad(values, [(0, 0)] * (values.ndim - 2) + [tails, (0, 0)])

    @functools.partial(jax.jit, inline=True)  # so that it is traced once
    def of_group(at: Gradients, m2_at_breaks: Array, rates: FlightRates) -> FirstFlights:
        """For a helicity of 1."""
        means = averages(bands, at.m2)
        A, fluxes = streaming(means, v)[0], streaming(averages(bands, m2_at_breaks), v)[1:]
        force = gamma / 2 * (at.dm2 * means.slope.T).T
        gradients = -v * gamma * dz * jnp.stack([at.dflow, at.flow * at.dm2])[:, None, None]
        integrals = source_integrals(framework.basis, basis, v, at.m2, network.wall.L_w)
        sources = [jnp.sum(one * gradients, axis=0) for one in integrals]

        def of_member(rates: FlightRates) -> FirstFlights:
            L = force + collisions.flight_term(framework, bands, at.m2, means, rates, v)
            levels = Levels.of(A, (dz * L.T).T, *fluxes, basis, size.stages)
            sharp = [c * beyond for c in levels.solve(*sources)]
            source, slow = (
                on_mesh(source[small]) - on_mesh(levels.reaching(c)[small], margin=1)
                for source, c in zip(sources, sharp, strict=True)
            )
            return FirstFlights(source, slow, on_mesh(sharp[0]))

        return each_of(of_member, rates)

    def if_sourced(at: Gradients, *rest: Any) -> FirstFlights:
        """Usually only one fermion has a CP phase. At a phase of 0 a derivative needs it still."""
        needed = jnp.any(at.flow != 0) | is_differentiated(at.flow)
        nothing = jax.tree.map(jnp.zeros_like, jax.eval_shape(of_group, at, *rest))
        return seldom(needed, lambda: of_group(at, *rest), lambda: nothing)

    rates = collisions.flight_rates(network, framework, stack, reactions.local[..., within])
    first, helicities = members[:, 0], network.helicities[members]
    at = jax.tree.map(lambda leaf: leaf[first, within], at)
    found = each_of(if_sourced, at, m2_at_breaks[first, size.behind : -size.ahead], rates)
    return jax.tree.map(lambda leaf: (leaf.T * helicities.T).T, found)
