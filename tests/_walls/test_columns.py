"""A table's columns are profiles, as in any wall, and arrays too."""

import hashlib
import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import baryonet_jax as bj
from baryonet_jax._solve.setup import describe
from helpers import bm1, bm1_columns, close

ROWS = bm1_columns()
WALL = bj.TabulatedWall(v_w=0.1, **ROWS)
Z = np.linspace(-12, 12, 7)
same = np.testing.assert_array_equal


def test_profiles_are_those_of_the_wall_that_was_tabulated():
    for name in ("h", "m_t", "theta"):
        close(getattr(WALL, name)(Z), getattr(bm1(), name)(Z), 1e-4)
    same([WALL.replace(light_masses=False).m_b(Z), WALL.m_h(Z)], 0)
    close([WALL.m_b(Z), WALL.m_tau(Z)], np.outer([0.012, 0.007], bm1().h(Z)), 1e-4)
    mirrored = eqx.tree_at(lambda wall: wall.z, WALL, -WALL.z)
    close(mirrored.h(Z), bm1().h(Z), 1e-4)
    spoilt = eqx.tree_at(lambda wall: wall.h, WALL, WALL.h.at[200].add(0.1))
    assert np.isnan(spoilt.h(Z)).all()


def test_profiles_under_transformations():
    close(jax.vmap(jax.grad(WALL.h))(Z), jax.vmap(jax.grad(bm1().h))(Z), 1e-3)
    close(jax.jit(WALL.m_t)(1), bm1().m_t(1.0), 1e-5)
    slopes = jax.jit(jax.grad(lambda wall: wall.h(1.0)))(WALL)
    close(slopes.h @ WALL.h, bm1().h(1.0), 1e-5)  # the fit is linear in its rows


def test_columns_are_arrays():
    h = ROWS["h"]
    for use in (
        lambda x: x[3:9],
        lambda x: (2 * x - x / 2 + h * x + jnp.ones(400) * -x) ** 2,
        lambda x: np.interp(Z, ROWS["z"], x),
        lambda x: jnp.concatenate([jnp.sin(x), x]),
        lambda x: [len(x), *x.shape, x.max(), np.sum(x > 0.5), max(x), h @ x, jnp.sum(x)],
        lambda x: pd.DataFrame({"h": x})["h"],
        jax.jit(jnp.cumsum),
        jax.vmap(jnp.exp),
        jax.grad(lambda x: jnp.sum(x**2)),
    ):
        same(use(WALL.h), use(jnp.asarray(h)))
    same(WALL.m_b, np.zeros(400))
    assert "h=f64[400]" in repr(WALL) and "m_b=None" in repr(WALL)


def test_a_wall_is_rebuilt_from_its_columns():
    def rebuilt(wall):
        return bj.TabulatedWall(v_w=0.1, **{k: getattr(wall, k) for k in wall.array_fields})

    doubled = eqx.tree_at(lambda wall: wall.theta, WALL, replace_fn=lambda theta: 2 * theta)
    same(doubled.theta, 2 * ROWS["theta"])
    assert jax.tree.structure(doubled) == jax.tree.structure(WALL)
    for copy in (rebuilt(WALL), jax.jit(rebuilt)(WALL), pickle.loads(pickle.dumps(WALL))):
        assert eqx.tree_equal(copy, WALL)


def test_settings_record_the_rows():
    """A scan resumes only if these are as they were."""
    settings = describe(WALL)
    digest = hashlib.sha256(ROWS["h"].tobytes()).hexdigest()[:16]
    assert settings["h"] == f"400 values, sha256 {digest}" and "m_b" not in settings
