"""A wall of your own: a phase that changes a little ahead of the mass."""

import jax
import jax.numpy as jnp

import baryonet_jax as bj


class Offset(bj.Wall):
    L_w: float
    xi: float
    delta_theta: float
    shift: float

    def h(self, z):
        return self.xi * (1 - jnp.tanh(z / self.L_w)) / 2

    def m_t(self, z):
        return 0.7 * self.h(z)

    def theta(self, z):
        return self.delta_theta * (1 - jnp.tanh((z - self.shift) / self.L_w)) / 2


if __name__ == "__main__":
    wall = Offset(v_w=0.2, L_w=6.0, xi=1.3, delta_theta=0.3, shift=2.0)
    value, gradient = jax.value_and_grad(bj.eta_B)(wall, bj.CK())  # CK is the quickest framework
    print(f"eta_B = {value:+.3e}, d eta_B / d shift = {gradient.shift:+.2e}")
    # prints eta_B = +1.135e-10, d eta_B / d shift = -1.53e-11
