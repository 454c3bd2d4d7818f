"""The Standard Model with an h^6 term."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from ..._core.fields import POSITIVE, Range, Scalar, number
from ..._core.registry import built_in
from ..base import Fields
from ..loops.lagrangian import Doublets, Singlets
from .one_doublet import OneDoublet, higgs_squared


@built_in("FrommeHuber2006")
class Sextic(OneDoublet):
    """The Standard Model with an h^6 term, which makes the transition first order.

    Its one scalar field is the Higgs field h, and new physics at the scale M adds two operators of
    dimension six. At tree level,

        V = -mu^2 h^2/2 + lambda h^4/4 + h^6/(8 M^2)
        lambda = m_h^2/(2 v^2) - 3 v^2/(2 M^2),    mu^2 = lambda v^2 + 3 v^4/(4 M^2)

    The plasma adds its radiation and T^2 (c_h h^2/2 + h^4/(4 M^2)), with

        c_h = (9 g^2 + 3 g_prime^2 + 24 m_t^2/v^2 + 24 lambda)/48

    or, with `loops=True`, the one-loop potential. The top quark's mass has the size (m_t/v) h, and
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
    degree: ClassVar[int] = 6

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

    @property
    def _lambda(self) -> Scalar:
        return self.m_h**2 / (2 * self.v**2) - 3 * self.v**2 / (2 * self.M**2)

    def _tree(self, h2: Scalar) -> Scalar:
        mu2 = self._lambda * self.v**2 + 3 * self.v**4 / (4 * self.M**2)
        return -mu2 * h2 / 2 + self._lambda * h2**2 / 4 + h2**3 / (8 * self.M**2)

    def tree(self, doublets: Doublets, singlets: Singlets) -> Scalar:
        return self._tree(higgs_squared(doublets))

    def fields_today(self) -> Fields:
        return jnp.array([self.v])

    def _mean_field(self, fields: Fields, T: Scalar) -> Scalar:
        h2 = fields[0] ** 2
        thermal = (self._thermal_mass + self._lambda / 2) * h2 / 2 + h2**2 / (4 * self.M**2)
        return self._tree(h2) + thermal * T**2 - 106.75 * np.pi**2 / 90 * T**4

    def top_mass(self, fields: Fields) -> Complex[Array, ""]:
        tangent = self.sin_phi * self.x_over_y * fields[0] ** 2 / (2 * self.M**2)
        return self.m_t / self.v * fields[0] * (1 + 1j * tangent) / jnp.sqrt(1 + tangent**2)

    def vacua(self) -> tuple[Fields, Fields]:
        return jnp.array([self.v]), jnp.zeros(1)
