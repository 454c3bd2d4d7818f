"""Add a sector to the paper's network, without touching the package.

It is the tau's, which `network="standard_model"` has built in. The tau shares the top's phase
here, as it would if the singlet coupled to both alike.
"""

import jax

import baryonet_jax as bj

RATES = bj.Rates()


def tau_mass_squared(wall, z):
    return (0.007 * wall.h(z)) ** 2  # m_tau/m_t = 0.01


def tau_phase(wall, z):
    return wall.theta(z)


def with_tau(coupling=1.0, source=True, framework=bj.CK):
    """`coupling` scales the tau's reactions. With 0 and no source, the sector is decoupled."""
    tau = {"mass_squared": tau_mass_squared, "phase": tau_phase if source else None}
    left = {"diffusion": RATES.D_lL, "states": 1, "helicity": -1, "doublet": True}
    species = [
        bj.Species("tau_L", **left, **tau),
        bj.Species("nu_L", **left),
        bj.Species("tau_R", diffusion=RATES.D_lR, states=1, helicity=+1, partner="tau_L", **tau),
    ]
    yukawa, flip = coupling * RATES.yukawa_tau, 2 * coupling * RATES.helicity_flip_tau
    reactions = [
        # The tau gets its mass from the conjugate doublet, so h has the opposite sign to the top's.
        bj.Reaction({"tau_L": 1, "tau_R": -1, "h": -1}, rate=yukawa, per="tau_R"),
        bj.Reaction({"nu_L": 1, "tau_R": -1, "h": -1}, rate=yukawa, per="tau_R"),
        bj.Reaction({"tau_L": 1, "tau_R": -1}, rate=flip, profile=tau_mass_squared, per="tau_L"),
        # W scattering, at about the Higgs's Gamma_tot as for the quarks: it only has to be fast.
        bj.Reaction({"tau_L": 1, "nu_L": -1}, rate=coupling / (3 * RATES.D_h), per="tau_L"),
    ]
    return framework(species=species, reactions=reactions)


if __name__ == "__main__":
    wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2, y_b=0.0)  # the paper's BM1
    print(f"four species   {bj.eta_B(wall, bj.CK()):+.6e}")  # prints four species -1.00655e-10
    value, slope = jax.value_and_grad(lambda coupling: bj.eta_B(wall, with_tau(coupling)))(1.0)
    print(f"with the tau   {value:+.6e}, and d eta_B / d ln(its rates) = {slope:+.3e}")
    # prints with the tau -9.7303e-11, and d eta_B / d ln(its rates) = +2.744e-12
