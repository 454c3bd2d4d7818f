"""The built-in models: a real singlet, and the Standard Model with h^6."""

import copy
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from ..._core.errors import InputError
from ..._core.fields import NON_NEGATIVE, POSITIVE, Range, Scalar, is_concrete, number, option
from ..._core.registry import built_in
from ..base import Fields, Potential
from ..loops.one_loop import Particles, one_loop


class _StandardModel(Potential):
    """What the built-in models share. Their couplings keep their tree-level relations."""

    v: Scalar = number(
        POSITIVE, default=246.22, unit="GeV", doc="The Higgs field in today's vacuum."
    )
    m_h: Scalar = number(POSITIVE, default=125.0, unit="GeV", doc="The Higgs boson's mass today.")
    m_t: Scalar = number(POSITIVE, default=172.5, unit="GeV", doc="The top quark's mass today.")
    g_prime: Scalar = number(NON_NEGATIVE, default=0.36, doc="The U(1) hypercharge gauge coupling.")
    scale: Scalar = number(
        POSITIVE,
        default=125.0,
        unit="GeV",
        doc="The renormalisation scale of the one-loop potential. Only loops=True reads it.",
    )
    loops: bool = option(
        False,
        (False, True),
        doc="Whether to use the whole one-loop potential, and not only its terms of order T^2.",
    )

    @property
    def _thermal_mass(self) -> Scalar:
        """The gauge bosons' and the top's share of c_h."""
        return (9 * self.g**2 + 3 * self.g_prime**2 + 24 * (self.m_t / self.v) ** 2) / 48

    def V_today(self, fields: Fields) -> Scalar:
        """The tree-level potential even with `loops`, so that `v` and the masses are physical."""
        tree = copy.copy(self)
        object.__setattr__(tree, "loops", False)
        return tree.V(fields, jnp.zeros(()))

    def _one_loop(self, h2: Scalar, T: Scalar, scalars: Particles) -> Scalar:
        return one_loop(
            T,
            scale=self.scale,
            scalars=scalars,
            vectors=[(self.g**2 * h2 / 4, 6), ((self.g**2 + self.g_prime**2) * h2 / 4, 3)],
            fermions=[((self.m_t / self.v) ** 2 * h2, 12)],
            massless_bosons=15,
            massless_fermions=78,
        )


@built_in("Espinosa2011")
class Singlet(_StandardModel):
    """The Standard Model with a real scalar singlet s, whose potential is even in s.

    As the universe cools, s gets a value first. The first-order transition then leads from
    (h, s) = (0, s > 0) to (h, 0), where h is the Higgs field. At tree level,

        V = mu_h^2 h^2/2 + mu_s^2 s^2/2 + (lambda_h h^4 + lambda_s s^4 + lambda_hs h^2 s^2)/4
        mu_h^2 = -m_h^2/2,    lambda_h = m_h^2/(2 v^2),    mu_s^2 = m_s^2 - lambda_hs v^2/2

    The plasma adds its radiation and the thermal masses (c_h h^2 + c_s s^2) T^2/2, with

        c_h = (9 g^2 + 3 g_prime^2 + 24 m_t^2/v^2 + 24 lambda_h + 2 lambda_hs)/48
        c_s = (2 lambda_hs + 3 lambda_s)/12

    or, with `loops=True`, the whole of `one_loop`. CP is violated by the top quark's mass,

        (m_t/v) h (1 + i s/Lambda)

    Regions with s > 0 and s < 0 would make opposite asymmetries, which cancel. The result assumes
    that a small breaking of the symmetry has left only s > 0. Like any `Potential`, this model can
    be given to `transition`, `eta_B`, `solve` and `scan`.

    References
    ----------
    Espinosa, Gripaios, Konstandin and Riva, arXiv:1110.2876.

    Examples
    --------
    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    >>> print(f"{bj.transition(model).T_n:.1f} GeV")
    102.8 GeV
    """

    scalar_names: ClassVar[tuple[str, ...]] = ("h", "s")

    m_s: Scalar = number(POSITIVE, unit="GeV", doc="The singlet particle's mass today.")
    lambda_hs: Scalar = number(
        doc="The coupling of the singlet to the Higgs field, in lambda_hs h^2 s^2/4. A larger one "
        "makes the transition stronger."
    )
    lambda_s: Scalar = number(doc="The singlet's coupling to itself, in lambda_s s^4/4.")
    Lambda: Scalar = number(
        unit="GeV",
        doc="The energy scale of the singlet's CP-violating coupling to the top quark. A higher "
        "scale gives a smaller CP phase, and its sign sets that of eta_B. It may not be 0.",
    )
    sin_theta: Scalar = number(
        Range(-1.0, 1.0),
        default=0.0,
        doc="The sine of the angle by which the singlet mixes with the Higgs boson today. It "
        "changes only the electron's electric dipole moment.",
    )

    def _check(self) -> None:
        if is_concrete(self.Lambda) and np.any(np.asarray(self.Lambda) == 0):
            raise InputError("Lambda must not be 0. A large one, of either sign, is a small phase.")

    def all_in_range(self) -> Any:
        return super().all_in_range() & (self.Lambda != 0)

    @property
    def _mu_s2(self) -> Scalar:
        return self.m_s**2 - self.lambda_hs * self.v**2 / 2

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        h, s = fields
        h2, s2, mu_h2, mu_s2 = h**2, s**2, -(self.m_h**2) / 2, self._mu_s2
        l_h, l_s, l_hs = self.m_h**2 / (2 * self.v**2), self.lambda_s, self.lambda_hs
        tree = (mu_h2 * h2 + mu_s2 * s2) / 2 + (l_h * h2**2 + l_s * s2**2 + l_hs * h2 * s2) / 4
        if self.loops:
            goldstone, mixing = mu_h2 + l_h * h2 + l_hs * s2 / 2, l_hs * h * s
            singlet = mu_s2 + 3 * l_s * s2 + l_hs * h2 / 2
            matrix = jnp.array([[goldstone + 2 * l_h * h2, mixing], [mixing, singlet]])
            return tree + self._one_loop(h2, T, [(matrix, 1), (goldstone, 3)])
        c_h, c_s = self._thermal_mass + l_h / 2 + l_hs / 24, l_hs / 6 + l_s / 4
        return tree + (c_h * h2 + c_s * s2) * T**2 / 2 - 107.75 * np.pi**2 / 90 * T**4

    def V_today(self, fields: Fields) -> Scalar:
        """The tree-level potential, rotated about today's vacuum by the angle of `sin_theta`.

        The state of mass `m_h` is then h cos(theta) + s sin(theta).
        """
        h, s, sin = fields[0] - self.v, fields[1], self.sin_theta
        cos = jnp.sqrt(jnp.maximum(1 - sin**2, 1e-100))
        return super().V_today(jnp.stack([self.v + cos * h + sin * s, cos * s - sin * h]))

    def top_mass(self, fields: Fields) -> Complex[Array, ""]:
        h, s = fields
        return self.m_t / self.v * h * (1 + 1j * (s / self.Lambda))

    def vacua(self) -> tuple[Fields, Fields]:
        s2 = jnp.clip(-self._mu_s2 / jnp.maximum(self.lambda_s, 1e-6), 50.0**2, 2000.0**2)
        return jnp.array([self.v, 0.0]), jnp.array([0.0, jnp.sqrt(s2)])


@built_in("FrommeHuber2006")
class Sextic(_StandardModel):
    """The Standard Model with an h^6 term, which makes the transition first order.

    Its one scalar field is the Higgs field h, and new physics at the scale M adds two operators of
    dimension six. At tree level,

        V = -mu^2 h^2/2 + lambda h^4/4 + h^6/(8 M^2)
        lambda = m_h^2/(2 v^2) - 3 v^2/(2 M^2),    mu^2 = lambda v^2 + 3 v^4/(4 M^2)

    The plasma adds its radiation and T^2 (c_h h^2/2 + h^4/(4 M^2)), with

        c_h = (9 g^2 + 3 g_prime^2 + 24 m_t^2/v^2 + 24 lambda)/48

    or, with `loops=True`, the whole of `one_loop`. The top quark's mass has the size (m_t/v) h, and
    the CP phase

        theta = arctan(sin_phi x_over_y h^2/(2 M^2))

    Like any `Potential`, this model can be given to `transition`, `eta_B`, `solve` and `scan`.
    `Higgs6` is a wall with the same CP phase, whose speed, width and strength you choose yourself.

    References
    ----------
    Fromme and Huber, arXiv:hep-ph/0604159.

    Examples
    --------
    The top's CP phase in today's vacuum, in radians:

    >>> import jax.numpy as jnp
    >>> model = bj.Sextic(M=700)
    >>> print(f"{jnp.angle(model.top_mass(jnp.array([246.22]))):.4f}")
    0.0618
    """

    scalar_names: ClassVar[tuple[str, ...]] = ("h",)

    M: Scalar = number(
        POSITIVE,
        unit="GeV",
        doc="The energy scale of the dimension-six operators. A lower scale gives a stronger "
        "transition and a larger CP phase.",
    )
    sin_phi: Scalar = number(
        Range(-1.0, 1.0),
        default=1.0,
        doc="The sine of the CP-violating phase of the dimension-six coupling of the top quark.",
    )
    x_over_y: Scalar = number(
        default=1.0,
        doc="The size of the top's dimension-six coupling, over its ordinary Yukawa coupling.",
    )

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        h2, v2, sextic = fields[0] ** 2, self.v**2, 1 / (8 * self.M**2)
        quartic = self.m_h**2 / (2 * v2) - 12 * sextic * v2
        mu2 = quartic * v2 + 6 * sextic * v2**2
        tree = -mu2 * h2 / 2 + quartic * h2**2 / 4 + sextic * h2**3
        if self.loops:
            higgs = -mu2 + 3 * quartic * h2 + 30 * sextic * h2**2
            goldstone = -mu2 + quartic * h2 + 6 * sextic * h2**2
            return tree + self._one_loop(h2, T, [(higgs, 1), (goldstone, 3)])
        thermal = (self._thermal_mass + quartic / 2) * h2 / 2 + 2 * sextic * h2**2
        return tree + thermal * T**2 - 106.75 * np.pi**2 / 90 * T**4

    def top_mass(self, fields: Fields) -> Complex[Array, ""]:
        tangent = self.sin_phi * self.x_over_y * fields[0] ** 2 / (2 * self.M**2)
        return self.m_t / self.v * fields[0] * (1 + 1j * tangent) / jnp.sqrt(1 + tangent**2)

    def vacua(self) -> tuple[Fields, Fields]:
        return jnp.array([self.v]), jnp.zeros(1)
