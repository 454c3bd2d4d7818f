"""Add the tau sector to the network, without touching the package.

The tau shares the top's phase here, as it would if the singlet coupled to both alike.
"""

import jax

import baryonet_jax as bj

COUPLINGS = bj.Couplings()


def tau_mass_squared(wall, z):
    return (0.007 * wall.h(z)) ** 2  # m_tau/m_t = 0.01


def tau_phase(wall, z):
    return wall.theta(z)


def with_tau(coupling=1.0, source=True, framework=bj.CK):
    """`coupling` scales the tau's reactions. With 0 and no source, the sector is decoupled."""
    tau = {"mass_squared": tau_mass_squared, "phase": tau_phase if source else None}
    left, right = COUPLINGS.diffusion("l_L"), COUPLINGS.diffusion("l_R")
    # Weak sphalerons feel 3 mu_qL + mu_lL for each family, so a lepton has a third of a quark's
    # 1/2.
    species = [
        bj.Species("tau_L", diffusion=left, helicity=-1, mu_BL=1 / 6, **tau),
        bj.Species("nu_L", diffusion=left, mu_BL=1 / 6),
        bj.Species("tau_R", diffusion=right, helicity=+1, **tau),
    ]
    yukawa = coupling * COUPLINGS.lepton_yukawa_rate(y=0.01) / 2  # per left-handed lepton
    # The tau gets its mass from the conjugate doublet, so h has the opposite sign to the top's.
    # Its weight is the top Yukawa's 3/2 without the colours.
    reactions = [
        bj.Reaction({"tau_L": 1, "tau_R": -1, "h": -1}, rate=yukawa, weights={"h": 0.5}),
        bj.Reaction({"nu_L": 1, "tau_R": -1, "h": -1}, rate=yukawa, weights={"h": 0.5}),
        bj.Reaction(
            {"tau_L": 1, "tau_R": -1},
            rate=2 * coupling * COUPLINGS.helicity_flip("l_L"),
            profile=tau_mass_squared,
        ),
        # W scattering, at the Higgs's Gamma_tot as for the quarks: it only has to be fast.
        bj.Reaction({"tau_L": 1, "nu_L": -1}, rate=coupling / (3 * 14.0)),
    ]
    return framework(species=species, reactions=reactions)


if __name__ == "__main__":
    wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    print(f"four species   {bj.eta_B(wall):+.6e}")
    value, slope = jax.value_and_grad(lambda coupling: bj.eta_B(wall, with_tau(coupling)))(1.0)
    print(f"with the tau   {value:+.6e}, and d eta_B / d ln(its rates) = {slope:+.3e}")
