"""The point at which a mesh has its break."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from baryonet_jax._walls.mesh import crossing

GRID = jnp.linspace(-40, 40, 81)
LEVELS = np.random.default_rng(0).uniform(0.02, 0.98, 500)


@jax.jit
def found(width):
    return jax.vmap(lambda level: crossing(lambda z: (1 - jnp.tanh(z / width)) / 2, level, GRID))(
        LEVELS
    )


@pytest.mark.parametrize(("width", "cells"), [(8.0, 1e-12), (1.5, 1e-12), (0.1, 2), (1e-6, 2)])
def test_exact_if_the_grid_resolves_the_profile_and_near_if_not(width, cells):
    assert np.abs(found(width) - width * np.arctanh(1 - 2 * LEVELS)).max() <= cells
