"""A user's own program is right once we are imported, even if JAX ran before that."""

import subprocess
import sys

SCRIPT = """
import jax, numpy as np
jax.config.update("jax_enable_x64", True)
rng = np.random.default_rng(0)
matrix, points = rng.normal(size=(3, 3)), rng.normal(size=(30_000, 3))
squares = jax.jit(jax.vmap(lambda x: jax.numpy.sum((matrix @ x) ** 2)))
squares(points)
import baryonet_jax
np.testing.assert_allclose(squares(points), np.sum((points @ matrix.T) ** 2, axis=1), rtol=1e-10)
"""


def test_a_sum_over_a_small_matrix_product_in_a_large_batch():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
