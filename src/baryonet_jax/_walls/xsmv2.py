"""The Z2-symmetric singlet model, whose wall follows from its potential."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from .._core.fields import NON_NEGATIVE, POSITIVE, Scalar, number
from .._core.registry import built_in
from .._core.statuses import RESULTS, first_failure
from .._jax.compile import compiled
from .base import Wall
from .kinks import KINK_ELEMENTS, KinkProfiles, ModelIndependent, kink

V_0 = 246.22  # GeV


class Transition(NamedTuple):
    """The potential at the critical temperature. Numbers are NaN unless `result` is a success."""

    kappa: Scalar
    lambda_h: Scalar
    lambda_m: Scalar  # kappa + 2 lambda_h v_c^2/w_c^2
    c_h: Scalar
    c_s: Scalar
    v_c: Scalar  # GeV
    w_c: Scalar  # GeV
    T_c: Scalar  # GeV
    L_w: Scalar  # 1/T_c
    result: Any  # one of RESULTS

    def potential(self, h: ArrayLike, s: ArrayLike, T: ArrayLike) -> Float[Array, "..."]:
        """V(h, s, T) in GeV^4, for arguments in GeV."""
        h2, s2 = jnp.square(h), jnp.square(s)
        valley = h2 - self.v_c**2 + (self.v_c / self.w_c) ** 2 * s2
        thermal = (jnp.square(T) - self.T_c**2) * (self.c_h * h2 + self.c_s * s2)
        return self.lambda_h / 4 * valley**2 + self.kappa / 4 * s2 * h2 + thermal / 2


@built_in("Espinosa2011")
class XSMv2(KinkProfiles):
    """A singlet of mass `m_s` beside a Higgs of mass `m_h`, coupled to the top by (b/f) s.

    Masses and `f` are in GeV. The phase fixes the singlet's field, w_c = y |delta_theta| f/|b|,
    and then `xi` and `m_s` fix the rest of the potential and L_w: see `transition`. The sign of
    `b` has no effect. y is `y_t_potential`, the top coupling in w_c and in the thermal mass. By
    default it is sqrt(2) y_t, the Standard Model's normalisation of m_t = y_t h.
    The profiles are those of `ModelIndependent`.
    """

    delta_theta: Scalar = number(
        unit="rad",
        doc="How much the phase of the top quark's mass changes across the wall. This is the CP "
        "violation that makes the asymmetry.",
    )
    m_s: Scalar = number(POSITIVE, unit="GeV", doc="The singlet particle's mass today.")
    m_h: Scalar = number(  # type: ignore[assignment]
        POSITIVE, default=125.0, unit="GeV", doc="The Higgs boson's mass today."
    )
    f: Scalar = number(
        POSITIVE,
        default=500.0,
        unit="GeV",
        doc="The energy scale of the singlet's coupling to the top quark, (b/f) s.",
    )
    b: Scalar = number(
        default=1.0,
        doc="The strength of the singlet's coupling to the top quark. Its sign has no effect.",
    )
    y_t_potential: Scalar | None = number(
        NON_NEGATIVE,
        default=None,
        doc="The top's Yukawa coupling in the potential. It is sqrt(2) y_t unless given.",
    )
    g_prime: Scalar = number(NON_NEGATIVE, default=0.36, doc="The U(1) hypercharge gauge coupling.")

    def unset_values(self) -> dict[str, Any]:
        return {"y_t_potential": 2**0.5 * self.y_t}

    def transition(self) -> Transition:
        """Solve for the potential's parameters. Derivatives are implicit."""
        return _transition(self)

    @property
    def L_w(self) -> Scalar:
        return self.transition().L_w

    def resolve_profiles(
        self, refined: bool = False
    ) -> tuple[Wall, list[tuple[Bool[Array, ""], RESULTS]]]:
        found = self.transition()
        exists = found.result == RESULTS.successful
        shared = {
            field.name: getattr(self, field.name) for field in dataclasses.fields(KinkProfiles)
        }
        shared["delta_theta"] = self.delta_theta
        wall = ModelIndependent(L_w=jnp.where(exists, found.L_w, 5.0), **shared)
        return wall, [(exists, RESULTS.no_transition)]

    @property
    def default_elements(self) -> int:
        return KINK_ELEMENTS

    def theta(self, z: Scalar) -> Scalar:
        return self.delta_theta * kink(z, self.L_w)

    def higgs_m2_profile(self, z: Scalar) -> Scalar:
        return jnp.zeros_like(z)  # `m_h` is the mass in the vacuum, and not a profile


def _potential(wall: XSMv2, kappa: Scalar) -> tuple[Transition, Scalar]:
    """The potential with this kappa and the wall's xi, and the m_s^2 that it gives."""
    lambda_h = wall.m_h**2 / (2 * V_0**2)
    y_t = wall.y_t_potential
    y_t = wall.unset_values()["y_t_potential"] if y_t is None else y_t
    w_c = y_t * wall.f * jnp.abs(wall.delta_theta / wall.b)
    # T_c^2 = lambda_h (v_0^2 - v_c^2)/c_h is a quadratic for share = v_c^2/v_0^2.
    fixed = (9 * wall.g**2 + 3 * wall.g_prime**2 + 12 * y_t**2 + 24 * lambda_h + 2 * kappa) / 48
    per_share, pull = lambda_h * (V_0 / w_c) ** 2 / 12, lambda_h * wall.xi**2
    share = 2 * pull / (fixed + pull + jnp.sqrt((fixed + pull) ** 2 + 4 * per_share * pull))
    v_c, c_h = V_0 * jnp.sqrt(share), fixed + per_share * share
    ratio, T_c = (v_c / w_c) ** 2, v_c / wall.xi
    c_s = (lambda_h * (3 * ratio**2 + 4 * ratio) + 2 * kappa) / 12
    m_s2 = V_0**2 * (kappa / 2 + lambda_h * (1 - share) * (ratio - c_s / c_h))
    L_w = T_c * jnp.sqrt(
        2.7 / kappa * (1 / v_c**2 + 1 / w_c**2) * (1 + kappa / (4 * lambda_h * ratio))
    )
    lambda_m = kappa + 2 * lambda_h * ratio
    return Transition(
        kappa, lambda_h, lambda_m, c_h, c_s, v_c, w_c, T_c, L_w, RESULTS.successful
    ), m_s2


@compiled
def _transition(wall: XSMv2) -> Transition:
    import optimistix as optx  # slow to import

    def mismatch(fraction: Scalar, wall: XSMv2) -> Scalar:
        """A barrier needs kappa > 0, and electroweak breaking needs kappa < 2 m_s^2/v_0^2."""
        return _potential(wall, fraction * 2 * (wall.m_s / V_0) ** 2)[1] / wall.m_s**2 - 1

    exists = (
        wall.all_in_range()
        & (mismatch(jnp.zeros(()), wall) < 0)
        & (mismatch(jnp.ones(()), wall) > 0)
    )
    # Elsewhere solve a harmless problem, so that no NaN reaches the derivatives of a batch.
    harmless = XSMv2(
        v_w=0.1,
        xi=1.0,
        delta_theta=0.3,
        m_s=130.0,
        y_t_potential=None if wall.y_t_potential is None else 0.99,
    )
    wall = jax.tree.map(lambda own, other: jnp.where(exists, own, other), wall, harmless)
    fraction = optx.root_find(
        mismatch, optx.Bisection(1e-13, 1e-13, flip=False), jnp.array(0.5), wall,
        options={"lower": 0.0, "upper": 1.0}, max_steps=60, throw=False,
    ).value  # fmt: skip
    found = _potential(wall, fraction * 2 * (wall.m_s / V_0) ** 2)[0]
    numbers = jax.tree.map(
        lambda value: jnp.where(exists, value, jnp.nan), found._replace(result=None)
    )
    return numbers._replace(result=first_failure([(exists, RESULTS.no_transition)]))
