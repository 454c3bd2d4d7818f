"""The CP-violating model with two Higgs doublets."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex

from ..._core.errors import InputError
from ..._core.fields import NON_NEGATIVE, POSITIVE, Range, Scalar, is_concrete, number
from ..._core.registry import built_in
from ..base import Fields
from ..loops.lagrangian import Doublets, Lagrangian, Singlets

_V = 246.22  # GeV
_G, _G_Z = 2 * 80.385 / _V, 2 * 91.1876 / _V  # from the masses of the W and the Z


def _products(doublets: Doublets) -> tuple[Any, Any, Any, Any]:
    """Each doublet's square, and the real and the imaginary part of Phi_1^dagger Phi_2."""
    (a, b), (c, d) = jnp.real(doublets), jnp.imag(doublets)
    return sum(a * a + c * c), sum(b * b + d * d), sum(a * b + c * d), sum(a * d - c * b)


@built_in("BSMPTv1", "Huber2000")
class TwoHiggsDoublet(Lagrangian):
    """Two Higgs doublets with a softly broken Z2 symmetry and CP violation, at one loop.

    With A = Phi_1^dagger Phi_1, B = Phi_2^dagger Phi_2 and X = Phi_1^dagger Phi_2, at tree level

        V = m_11^2 A + m_22^2 B - 2 Re(m_12^2 X) + (lambda_1 A^2 + lambda_2 B^2)/2
            + lambda_3 A B + lambda_4 |X|^2 + Re(lambda_5 X^2)

    m_11^2, m_22^2 and Im m_12^2 are those that put the minimum at real vacuum values, in the ratio
    `tan_beta` and with squares that add up to `v`^2. The conventions, the counterterms and the
    default constants are those of the program BSMPT, whose input tables `read_points` reads.

    The three scalar fields are (h_1, h_2, a), and the doublets' neutral components are

        (h_1 - i a sin(beta))/sqrt(2)        (h_2 + i a cos(beta))/sqrt(2)

    The charged components run in the loops, but get no value. The wall is the solution of the field
    equations. Like any `Potential`, this model can be given to `transition`, `eta_B`, `solve` and
    `scan`, but `electron_edm` refuses it.

    References
    ----------
    Basler and Muhlleitner, arXiv:1803.02846.

    Examples
    --------
    BSMPT's example point, and the top's mass in its vacuum:

    >>> model = bj.TwoHiggsDoublet(
    ...     lambda_1=3.29771, lambda_2=0.274365, lambda_3=4.71019, lambda_4=-2.23056,
    ...     re_lambda_5=-2.43487, im_lambda_5=0.124948, re_m12_squared=2706.86, tan_beta=4.64487,
    ... )
    >>> print(f"{abs(model.top_mass(model.fields_today())):.1f}")
    172.5
    """

    scalar_names: ClassVar[tuple[str, ...]] = ("h1", "h2", "a")

    lambda_1: Scalar = number(doc="The first doublet's coupling to itself.")
    lambda_2: Scalar = number(doc="The second doublet's coupling to itself.")
    lambda_3: Scalar = number(doc="The coefficient of A B.")
    lambda_4: Scalar = number(doc="The coefficient of |X|^2.")
    re_lambda_5: Scalar = number(doc="The real part of lambda_5.")
    im_lambda_5: Scalar = number(doc="The imaginary part of lambda_5, which violates CP.")
    re_m12_squared: Scalar = number(
        unit="GeV^2", doc="The real part of m_12^2, which breaks the Z2."
    )
    tan_beta: Scalar = number(POSITIVE, doc="The second doublet's vacuum value over the first's.")
    yukawa_type: Scalar = number(
        Range(1.0, 4.0),
        default=1,
        doc="Which fermions couple to the first doublet: none (1), the bottom and the tau (2), the "
        "tau (3, lepton-specific) or the bottom (4, flipped). The others couple to the second.",
    )
    m_b: Scalar = number(
        NON_NEGATIVE, default=4.92, unit="GeV", doc="The bottom quark's mass today."
    )
    m_tau: Scalar = number(NON_NEGATIVE, default=1.77682, unit="GeV", doc="The tau's mass today.")
    g: Scalar = number(NON_NEGATIVE, default=_G, doc="The SU(2) gauge coupling.")
    g_prime: Scalar = number(
        NON_NEGATIVE,
        default=float(np.sqrt(_G_Z**2 - _G**2)),
        doc="The U(1) hypercharge gauge coupling.",
    )

    def _check(self) -> None:
        if is_concrete(self.yukawa_type) and np.any(np.asarray(self.yukawa_type) % 1):
            raise InputError("yukawa_type must be 1, 2, 3 or 4.")

    def all_in_range(self) -> Bool[Array, ""]:
        return super().all_in_range() & (self.yukawa_type % 1 == 0)

    @property
    def _cos_sin(self) -> tuple[Scalar, Scalar]:
        cos = 1 / jnp.sqrt(1 + self.tan_beta**2)
        return cos, cos * self.tan_beta

    def fields_today(self) -> Fields:
        return self.v * jnp.array([*self._cos_sin, 0.0])

    def doublets(self, fields: Fields) -> Complex[Array, " 2"]:
        cos, sin = self._cos_sin
        return fields[:2] + 1j * fields[2] * jnp.stack([-sin, cos])

    def tree(self, doublets: Doublets, singlets: Singlets) -> Scalar:
        (A, B, real, imaginary), (v_1, v_2, _) = _products(doublets), self.fields_today()
        mixed = self.lambda_3 + self.lambda_4 + self.re_lambda_5
        m2_11 = self.re_m12_squared * self.tan_beta - (self.lambda_1 * v_1**2 + mixed * v_2**2) / 2
        m2_22 = self.re_m12_squared / self.tan_beta - (self.lambda_2 * v_2**2 + mixed * v_1**2) / 2
        return (
            m2_11 * A + m2_22 * B - 2 * self.re_m12_squared * real
            + (self.lambda_1 * A**2 + self.lambda_2 * B**2) / 2 + self.lambda_3 * A * B
            + self.lambda_4 * (real**2 + imaginary**2) + self.re_lambda_5 * (real**2 - imaginary**2)
            + self.im_lambda_5 * imaginary * (v_1 * v_2 - 2 * real)
        )  # fmt: skip

    def counterterms(self, doublets: Doublets, singlets: Singlets) -> Any:
        """BSMPT's: each operator of `tree` but lambda_4's, and that of Im lambda_6."""
        A, B, real, imaginary = _products(doublets)
        fifth = real**2 - imaginary**2, real * imaginary
        return [A, B, real, imaginary, A**2, B**2, A * B, *fifth, A * imaginary]

    def yukawas(self, doublets: Doublets, singlets: Singlets) -> dict[str, Complex[Array, " 2"]]:
        first, second = np.sqrt(2) * doublets / self.fields_today()[:2, None]
        kind = self.yukawa_type
        return {
            "top": self.m_t * second,
            "bottom": self.m_b * jnp.where((kind == 2) | (kind == 4), first, second),
            "tau": self.m_tau * jnp.where((kind == 2) | (kind == 3), first, second),
        }
