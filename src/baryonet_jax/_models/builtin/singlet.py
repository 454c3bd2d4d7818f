"""The Standard Model with a real scalar singlet."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from ..._core.errors import InputError
from ..._core.fields import POSITIVE, Range, Scalar, is_concrete, number
from ..._core.registry import built_in
from ..base import Fields
from ..loops.lagrangian import Doublets, Singlets
from .one_doublet import OneDoublet, higgs_squared


@built_in("Espinosa2011")
class Singlet(OneDoublet):
    """The Standard Model with a real scalar singlet s, whose potential is even in s.

    As the universe cools, s gets a value first. The first-order transition then leads from
    (h, s) = (0, s > 0) to (h, 0), where h is the Higgs field. At tree level,

        V = mu_h^2 h^2/2 + mu_s^2 s^2/2 + (lambda_h h^4 + lambda_s s^4 + lambda_hs h^2 s^2)/4
        mu_h^2 = -m_h^2/2,    lambda_h = m_h^2/(2 v^2),    mu_s^2 = m_s^2 - lambda_hs v^2/2

    The plasma adds its radiation and the thermal masses (c_h h^2 + c_s s^2) T^2/2, with

        c_h = (9 g^2 + 3 g_prime^2 + 24 m_t^2/v^2 + 24 lambda_h + 2 lambda_hs)/48
        c_s = (2 lambda_hs + 3 lambda_s)/12

    or, with `loops=True`, the one-loop potential. CP is violated by the top quark's mass,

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
    >>> print(f"{bj.transition(model).T_c:.1f} GeV")
    108.1 GeV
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

    @property
    def _lambda_h(self) -> Scalar:
        return self.m_h**2 / (2 * self.v**2)

    def _tree(self, h2: Scalar, s2: Scalar) -> Scalar:
        quartic = self._lambda_h * h2**2 + self.lambda_s * s2**2 + self.lambda_hs * h2 * s2
        return (self._mu_s2 * s2 - self.m_h**2 / 2 * h2) / 2 + quartic / 4

    def tree(self, doublets: Doublets, singlets: Singlets) -> Scalar:
        return self._tree(higgs_squared(doublets), singlets[0] ** 2)

    def fields_today(self) -> Fields:
        return jnp.array([self.v, 0.0])

    def _mean_field(self, fields: Fields, T: Scalar) -> Scalar:
        h, s = fields
        c_h = self._thermal_mass + self._lambda_h / 2 + self.lambda_hs / 24
        thermal = (c_h * h**2 + (self.lambda_hs / 6 + self.lambda_s / 4) * s**2) * T**2 / 2
        return self._tree(h**2, s**2) + thermal - 107.75 * np.pi**2 / 90 * T**4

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
