"""A singlet's wall whose width follows from a Z2-symmetric potential at T_c."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from .._core.errors import InputError
from .._core.fields import NON_NEGATIVE, POSITIVE, Scalar, number
from .._core.registry import built_in
from .._core.statuses import RESULTS, first_failure
from .._jax.compile import compiled
from .._numerics.elementwise import choose
from .base import Wall
from .kink_base import KINK_ELEMENTS, KinkProfiles, coupling, kink, top_phase_change
from .kinks import ModelIndependent

V_0 = 246.22  # GeV: the Higgs field today
_TOLERANCE, _MOST_HALVINGS = 1e-13, 60  # of the bisection on (0, 1), which needs about 45 for that


class Transition(NamedTuple):
    """The potential behind an `XSMv2` wall, which `XSMv2.transition` returns.

    For the Higgs field h and the singlet s at the temperature T, it is

        V = (lambda_h/4) (h^2 - v_c^2 + s^2 v_c^2/w_c^2)^2 + (kappa/4) s^2 h^2
            + (T^2 - T_c^2) (c_h h^2 + c_s s^2)/2

    Every number is NaN unless `result` is a success.

    Attributes
    ----------
    kappa : float
        The coupling that raises a barrier between the two minima.
    lambda_h : float
        The Higgs field's quartic coupling.
    lambda_m : float
        The whole coefficient of s^2 h^2/4, which is kappa + 2 lambda_h v_c^2/w_c^2.
        Perturbativity needs it to be below 2 pi, and that is not enforced.
    c_h, c_s : float
        The squared thermal masses of the Higgs field and the singlet, over T^2.
    v_c : float, in GeV
        The Higgs field in the broken phase, at T_c.
    w_c : float, in GeV
        The singlet in the symmetric phase, at T_c.
    T_c : float, in GeV
        The critical temperature, at which the two minima are equally deep.
    L_w : float, in units of 1/T_c
        The wall's thickness.
    result : RESULTS
        `successful`, or `no_transition` if no such potential has the wall's parameters.

    Examples
    --------
    >>> critical = bj.XSMv2(v_w=0.1, xi=1.2, delta_theta=0.3, m_s=130.0).transition()
    >>> print(f"{critical.v_c:.1f} {critical.w_c:.1f}")
    135.7 148.5
    """

    kappa: Scalar
    lambda_h: Scalar
    lambda_m: Scalar
    c_h: Scalar
    c_s: Scalar
    v_c: Scalar
    w_c: Scalar
    T_c: Scalar
    L_w: Scalar
    result: Any

    def potential(self, h: ArrayLike, s: ArrayLike, T: ArrayLike) -> Float[Array, "..."]:
        """The potential V(h, s, T).

        Parameters
        ----------
        h, s : float or array, in GeV
            The Higgs field and the singlet.
        T : float or array, in GeV
            The temperature.

        Returns
        -------
        float or array, in GeV^4
        """
        h2, s2 = jnp.square(h), jnp.square(s)
        valley = h2 - self.v_c**2 + (self.v_c / self.w_c) ** 2 * s2
        thermal = (jnp.square(T) - self.T_c**2) * (self.c_h * h2 + self.c_s * s2)
        return self.lambda_h / 4 * valley**2 + self.kappa / 4 * s2 * h2 + thermal / 2


@built_in("Espinosa2011")
class XSMv2(KinkProfiles):
    """A singlet's wall whose thickness is not given, but follows from the singlet's mass.

    The singlet scalar field s is w_c outside the bubble and 0 inside it, and couples to the top
    quark through (b/f) s. So the change of the top's CP phase fixes

        w_c = y_t_potential |delta_theta| f/|b|

    With `xi` and `m_s`, that fixes a Z2-symmetric potential at its critical temperature, and so the
    thickness `L_w`. `XSMv2.transition` gives the relations and their solution. Where they have
    none, a solve has the status `no_transition`.

    The profiles are those of `ModelIndependent`, with that `L_w`. To follow a singlet's potential
    down to the temperature at which bubbles form, use `Singlet`.

    References
    ----------
    J. R. Espinosa, B. Gripaios, T. Konstandin and F. Riva, arXiv:1110.2876.

    G. Barni, arXiv:2510.21915.

    Examples
    --------
    >>> wall = bj.XSMv2(v_w=0.1, xi=1.2, delta_theta=0.3, m_s=130.0)
    >>> print(f"{wall.L_w:.2f}")
    3.92
    """

    delta_theta: Scalar = top_phase_change()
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
        doc="The top's Yukawa coupling in w_c and in the Higgs's thermal mass. Unless given it is "
        "sqrt(2) y_t, as in the Standard Model. Barni's paper writes y_t for both.",
    )
    g_prime: Scalar = coupling(0.36, "The U(1) hypercharge gauge coupling.")

    def unset_values(self) -> dict[str, Any]:
        return {"y_t_potential": 2**0.5 * self.y_t}

    def transition(self) -> Transition:
        """Find the potential that has this wall's parameters, and the wall's thickness.

        With v_0 = 246.22 GeV, y = `y_t_potential` and r = v_c^2/w_c^2, these relations are solved
        for kappa, v_c and T_c, which Returns defines below with the other symbols.

            lambda_h = m_h^2/(2 v_0^2),   w_c = y |delta_theta| f/|b|,   xi = v_c/T_c
            c_h = (9 g^2 + 3 g_prime^2 + 12 y^2 + lambda_h (24 + 4 r) + 2 kappa)/48
            c_s = (lambda_h (3 r^2 + 4 r) + 2 kappa)/12
            T_c^2 = lambda_h (v_0^2 - v_c^2)/c_h
            m_s^2 = kappa v_0^2/2 + lambda_h (v_0^2 - v_c^2) (r - c_s/c_h)

        The thickness is then the thin-wall estimate

            L_w^2 = T_c^2 (2.7/kappa) (1/v_c^2 + 1/w_c^2) (1 + kappa/(4 lambda_h r))

        A transition needs kappa > 0 and c_h/c_s > 1/r. The result can be differentiated with JAX.

        Returns
        -------
        named tuple
            The couplings `kappa`, `lambda_h` and `lambda_m`; the thermal masses' coefficients `c_h`
            and `c_s`; the scalar fields' values `v_c` and `w_c` and the critical temperature `T_c`,
            in GeV; `L_w`, in units of 1/T_c; and the status `result`. Its method
            `potential(h, s, T)` evaluates the potential. With no transition the numbers are NaN.

        References
        ----------
        J. R. Espinosa, B. Gripaios, T. Konstandin and F. Riva, arXiv:1110.2876.

        G. Barni, arXiv:2510.21915, the section on xSMv2.

        Examples
        --------
        >>> critical = bj.XSMv2(v_w=0.1, xi=1.2, delta_theta=0.3, m_s=130.0).transition()
        >>> print(f"T_c = {critical.T_c:.1f} GeV, kappa = {critical.kappa:.3f}")
        T_c = 113.1 GeV, kappa = 0.465
        """
        return _transition(self)

    @property
    def L_w(self) -> Scalar:
        """The wall's thickness in units of 1/T_c, or NaN if there is no transition."""
        return self.transition().L_w

    def resolve_profiles(
        self, refined: bool = False
    ) -> tuple[Wall, list[tuple[Bool[Array, ""], RESULTS]]]:
        if self.has_own_profiles:
            raise InputError(
                f"{type(self).__name__} replaces a profile of XSMv2, whose profiles follow from "
                "its potential. Subclass ModelIndependent, with the L_w of XSMv2(...).transition()."
            )
        critical = self.transition()
        exists = critical.result == RESULTS.successful
        names = ["delta_theta", *(field.name for field in dataclasses.fields(KinkProfiles))]
        L_w = jnp.where(exists, critical.L_w, 5.0)  # any width will do for a point that fails
        wall = ModelIndependent(L_w=L_w, **{name: getattr(self, name) for name in names})
        return wall, [(exists, RESULTS.no_transition)]

    @property
    def default_elements(self) -> int:
        return KINK_ELEMENTS

    def theta(self, z: Scalar) -> Scalar:
        return self.delta_theta * kink(z, self.L_w)

    def higgs_m2_profile(self, z: Scalar) -> Scalar:
        return jnp.zeros_like(z)  # `m_h` is the mass in the vacuum, and not a profile


def _potential(wall: XSMv2, kappa: Scalar) -> tuple[Transition, Scalar]:
    """The potential with this kappa and the wall's xi, and the m_s^2 that it gives.

    `XSMv2.transition` has the relations. All but that for m_s^2 are solved here in closed form.
    """
    lambda_h = wall.m_h**2 / (2 * V_0**2)
    y_t = wall.y_t_potential
    y_t = wall.unset_values()["y_t_potential"] if y_t is None else y_t
    w_c = y_t * wall.f * jnp.abs(wall.delta_theta / wall.b)
    # With share = v_c^2/v_0^2, c_h is fixed + per_share * share. Put T_c = v_c/xi in the relation
    # for T_c^2, and it becomes the quadratic share * c_h = pull * (1 - share).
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
    return Transition(kappa, lambda_h, lambda_m, c_h, c_s, v_c, w_c, T_c, L_w, result=None), m_s2


@compiled
def _transition(wall: XSMv2) -> Transition:
    import optimistix as optx  # slow to import

    def mismatch(fraction: Scalar, wall: XSMv2) -> Scalar:
        """The relative error of m_s^2, with kappa at this fraction of its largest value.

        A barrier needs kappa > 0, and electroweak breaking needs kappa < 2 m_s^2/v_0^2.
        """
        return _potential(wall, fraction * 2 * (wall.m_s / V_0) ** 2)[1] / wall.m_s**2 - 1

    exists = (
        wall.all_in_range()
        & (mismatch(jnp.zeros(()), wall) < 0)
        & (mismatch(jnp.ones(()), wall) > 0)
    )
    # Elsewhere solve a harmless problem, so that no NaN reaches the derivatives of a batch.
    y = None if wall.y_t_potential is None else 0.99
    harmless = XSMv2(v_w=0.1, xi=1.0, delta_theta=0.3, m_s=130.0, y_t_potential=y)
    ours = XSMv2(**{field.name: getattr(wall, field.name) for field in dataclasses.fields(XSMv2)})
    wall = choose(exists, ours, harmless)
    fraction = optx.root_find(
        mismatch, optx.Bisection(_TOLERANCE, _TOLERANCE, flip=False), jnp.array(0.5), wall,
        options={"lower": 0.0, "upper": 1.0}, max_steps=_MOST_HALVINGS, throw=False,
    ).value  # fmt: skip
    critical = _potential(wall, fraction * 2 * (wall.m_s / V_0) ** 2)[0]
    numbers = jax.tree.map(lambda value: jnp.where(exists, value, jnp.nan), critical)
    return numbers._replace(result=first_failure([(exists, RESULTS.no_transition)]))
