"""Baryons from a vector-like lepton doublet, whose mass M + i y s follows the singlet s."""

import equinox as eqx
import jax
import jax.numpy as jnp

import baryonet_jax as bj


class WithLepton(bj.Singlet):
    M: float = eqx.field(default=150.0, metadata={"unit": "GeV"})
    y: float = 0.5


def mass(wall, z):
    """In units of T. The model's numbers and its fields are in GeV."""
    _, s = wall.fields(z)
    return (wall.model.M + 1j * wall.model.y * s) / wall.T


def m2(wall, z):
    return jnp.abs(mass(wall, z)) ** 2


def theta(wall, z):
    return jnp.angle(mass(wall, z))


lepton = {"diffusion": 100.0, "states": 2, "doublet": True, "mass_squared": m2, "phase": theta}
species = [
    bj.Species("L_L", helicity=-1, **lepton),
    bj.Species("L_R", helicity=+1, partner="L_L", **lepton),
]
# Sphalerons cannot tell the two helicities apart, so a Yukawa coupling to the tau must.
reactions = [
    bj.Reaction({"L_L": 1, "tau_R": -1, "h": -1}, rate=1e-3, per="L_L"),
    bj.Reaction({"L_L": 1, "L_R": -1}, rate=0.01, per="L_L"),
]
framework = bj.CK(network="standard_model", species=species, reactions=reactions)

# With so large a Lambda the top has no CP phase to speak of.
model = WithLepton(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=1e12, v_w=0.3, nucleation="action")
eta_B, slope = jax.value_and_grad(lambda y: bj.eta_B(model.replace(y=y), framework))(0.5)
print(f"eta_B = {eta_B:.3e}, and d eta_B/dy = {slope:.3e}")
