"""A model of your own: a singlet with no Z2 symmetry, which is non-zero in both phases."""

import jax
import jax.numpy as jnp

import baryonet_jax as bj

V_0, M_H, M_T, G_PRIME = 246.22, 125.0, 172.5, 0.36  # GeV


class TiltedSinglet(bj.Potential):
    """The Z2 singlet with thermal masses, plus a term -tilt^3 s."""

    scalar_names = ("h", "s")

    m_s: float
    lambda_hs: float
    lambda_s: float
    tilt: float
    Lambda: float

    def V(self, fields, T):
        h, s = fields
        lambda_h = M_H**2 / (2 * V_0**2)
        gauge = 9 * self.g**2 + 3 * G_PRIME**2
        c_h = (gauge + 24 * (M_T / V_0) ** 2 + 24 * lambda_h + 2 * self.lambda_hs) / 48
        c_s = (2 * self.lambda_hs + 3 * self.lambda_s) / 12
        m2_h = c_h * T**2 - M_H**2 / 2
        m2_s = c_s * T**2 + self.m_s**2 - self.lambda_hs * V_0**2 / 2
        quartic = lambda_h * h**4 + self.lambda_s * s**4 + self.lambda_hs * (h * s) ** 2
        radiation = 107.75 * jnp.pi**2 / 90 * T**4
        return (m2_h * h**2 + m2_s * s**2) / 2 + quartic / 4 - self.tilt**3 * s - radiation

    def top_mass(self, fields):
        h, s = fields
        return M_T / V_0 * h * (1 + 1j * s / self.Lambda)


model = TiltedSinglet(m_s=120.0, lambda_hs=0.86, lambda_s=1.0, tilt=30.0, Lambda=-500.0)

if __name__ == "__main__":
    found = bj.transition(model)
    print(f"T_c = {found.T_c:.2f} GeV, T_n = {found.T_n:.2f} GeV, v_w = {found.v_w:.3f}")
    print(f"(h, s) goes from {found.symmetric.round(1)} to {found.broken.round(1)} GeV")
    value, slopes = jax.value_and_grad(bj.eta_B)(model)
    print(f"eta_B = {value:+.4e}, and d eta_B/d tilt = {slopes.tilt:+.3e}/GeV")
