"""The CP-violating model with two Higgs doublets."""

import abc
import dataclasses
from typing import Any, ClassVar

import jax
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
_QUARTICS = "lambda_1", "lambda_2", "lambda_3", "lambda_4", "re_lambda_5", "im_lambda_5"
# The equation for the third mass: the weight below which it is empty, and how nearly a mass that is
# given must meet it. A table's angles are rounded.
_EMPTY, _MET = 1e-12, 1e-3
_ANGLE = Range(-6.3, 6.3)  # beyond a whole turn it is probably in degrees


def _products(doublets: Doublets) -> tuple[Any, Any, Any, Any]:
    """Each doublet's square, and the real and the imaginary part of Phi_1^dagger Phi_2."""
    (a, b), (c, d) = jnp.real(doublets), jnp.imag(doublets)
    return sum(a * a + c * c), sum(b * b + d * d), sum(a * b + c * d), sum(a * d - c * b)


class TwoDoublets(Lagrangian):
    """All of the model but its quartic couplings, which a subclass gives."""

    scalar_names: ClassVar[tuple[str, ...]] = ("h1", "h2", "a")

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


@built_in("BSMPTv1", "Huber2000")
class TwoHiggsDoublet(TwoDoublets):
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
    equations. Like any `Potential`, this model can be given to `transition`, `eta_B`, `solve`,
    `constraints` and `scan`. `from_masses` builds it from masses and mixing angles.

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

    lambda_1: Scalar = number(doc="The first doublet's coupling to itself.")
    lambda_2: Scalar = number(doc="The second doublet's coupling to itself.")
    lambda_3: Scalar = number(doc="The coefficient of A B.")
    lambda_4: Scalar = number(doc="The coefficient of |X|^2.")
    re_lambda_5: Scalar = number(doc="The real part of lambda_5.")
    im_lambda_5: Scalar = number(doc="The imaginary part of lambda_5, which violates CP.")

    @staticmethod
    def from_masses(**arguments: Any) -> "TwoHiggsDoubletFromMasses":
        """The model with these masses and mixing angles, as papers and ScannerS give them.

        Parameters
        ----------
        **arguments
            Those of `TwoHiggsDoubletFromMasses`: `m_1`, `m_2` and `m_charged` in GeV, `alpha_1`,
            `alpha_2` and `alpha_3` in radians, `tan_beta`, `re_m12_squared` in GeV^2,
            `yukawa_type` (1 unless it is given), and without CP violation `m_3`. That class's help
            has the mixing matrix.

        Returns
        -------
        TwoHiggsDoubletFromMasses
            Its parameters, which scans and searches vary, are those masses and angles.

        Examples
        --------
        >>> model = bj.TwoHiggsDoublet.from_masses(
        ...     m_1=125.1, m_2=300, m_charged=320, alpha_1=1.0128, alpha_2=0.01, alpha_3=-0.5,
        ...     tan_beta=1.5, re_m12_squared=-5000,
        ... )
        >>> print(f"{model.lambda_3:.4f}")
        2.3605
        """
        return TwoHiggsDoubletFromMasses(**arguments)


def _coupling(index: int) -> Any:
    return property(lambda model: model.couplings()[index])


@built_in("BSMPTv1", "Huber2000", "ScannerS")
class TwoHiggsDoubletFromMasses(TwoDoublets):
    """`TwoHiggsDoublet`, with its scalars' masses and mixing angles as its parameters.

    With c_n = cos(alpha_n) and s_n = sin(alpha_n), the neutral scalars of masses m_1, m_2 and m_3,
    in any order, are the rows of this matrix R in the fields (h_1, h_2, a):

         c_1 c_2                   s_1 c_2                  s_2
        -c_1 s_2 s_3 - s_1 c_3     c_1 c_3 - s_1 s_2 s_3    c_2 s_3
        -c_1 s_2 c_3 + s_1 s_3    -c_1 s_3 - s_1 s_2 c_3    c_2 c_3

    The third mass follows from sum_k m_k^2 R_k3 (R_k1 - R_k2 tan_beta) = 0. Its attributes
    `lambda_1` to `lambda_4`, `re_lambda_5` and `im_lambda_5` are the couplings of
    `TwoHiggsDoublet`, and `with_couplings()` is the same point as one of those.

    References
    ----------
    Muhlleitner, Sampaio, Santos and Wittbrodt, arXiv:2007.02985, whose conventions these are.

    Examples
    --------
    >>> model = bj.TwoHiggsDoubletFromMasses(
    ...     m_1=125.1, m_2=300, m_charged=320, alpha_1=1.0128, alpha_2=0.01, alpha_3=-0.5,
    ...     tan_beta=1.5, re_m12_squared=-5000,
    ... )
    >>> print(f"{model.with_couplings().im_lambda_5:.5f}")
    0.02714
    """

    m_1: Scalar = number(POSITIVE, unit="GeV", doc="The mass of the first neutral scalar.")
    m_2: Scalar = number(POSITIVE, unit="GeV", doc="The mass of the second.")
    m_3: Scalar | None = number(
        POSITIVE,
        default=None,
        unit="GeV",
        doc="The mass of the third. Give it only where the others leave it free, as they do "
        "without CP violation.",
    )
    m_charged: Scalar = number(POSITIVE, unit="GeV", doc="The mass of the charged scalar.")
    alpha_1: Scalar = number(_ANGLE, unit="rad", doc="The angle between the two CP-even fields.")
    alpha_2: Scalar = number(
        _ANGLE, unit="rad", doc="The first scalar's angle towards the CP-odd field."
    )
    alpha_3: Scalar = number(_ANGLE, unit="rad", doc="The angle between the other two scalars.")

    lambda_1, lambda_2, lambda_3, lambda_4, re_lambda_5, im_lambda_5 = map(_coupling, range(6))

    def _mixing(self) -> tuple[Array, Array, Bool[Array, ""]]:
        """R, the squared masses, and whether they meet the equation for the third."""
        angles = jnp.stack(jnp.broadcast_arrays(self.alpha_1, self.alpha_2, self.alpha_3))
        (c1, c2, c3), (s1, s2, s3) = jnp.cos(angles), jnp.sin(angles)
        R = jnp.array(
            [
                [c1 * c2, s1 * c2, s2],
                [-c1 * s2 * s3 - s1 * c3, c1 * c3 - s1 * s2 * s3, c2 * s3],
                [-c1 * s2 * c3 + s1 * s3, -c1 * s3 - s1 * s2 * c3, c2 * c3],
            ]
        )
        weights = [row[2] * (row[0] - row[1] * self.tan_beta) for row in R]
        first, second = self.m_1**2 * weights[0], self.m_2**2 * weights[1]
        if self.m_3 is None:
            fixed = jnp.abs(weights[2]) > _EMPTY
            third = -(first + second) / jnp.where(fixed, weights[2], 1.0)
            holds = fixed & (third > 0)
        else:
            third, scale = self.m_3**2, jnp.abs(first) + jnp.abs(second)
            holds = jnp.abs(first + second + third * weights[2]) <= _MET * scale + _EMPTY * third
        return R, jnp.stack(jnp.broadcast_arrays(self.m_1**2, self.m_2**2, third)), holds

    def couplings(self) -> tuple[Scalar, ...]:
        """lambda_1 to lambda_4, and the real and the imaginary part of lambda_5."""
        R, m2, _ = self._mixing()
        cos, sin = self._cos_sin
        nu = self.re_m12_squared / (self.v**2 * cos * sin)

        def M(i: int, j: int) -> Scalar:
            """The neutral mass matrix, over v^2."""
            return sum(m2[k] * R[k, i] * R[k, j] for k in range(3)) / self.v**2

        real, both = nu - M(2, 2), 2 * (nu - (self.m_charged / self.v) ** 2)
        first, second = (M(0, 0) - nu * sin**2) / cos**2, (M(1, 1) - nu * cos**2) / sin**2
        third, imaginary = M(0, 1) / (cos * sin) + nu - both, -2 * (M(0, 2) * sin + M(1, 2) * cos)
        return first, second, third, both - real, real, imaginary

    def with_couplings(self) -> TwoHiggsDoublet:
        """The same point as a `TwoHiggsDoublet`, whose parameters are the couplings."""
        shared = {one.name: getattr(self, one.name) for one in dataclasses.fields(TwoDoublets)}
        return TwoHiggsDoublet(**shared, **{name: getattr(self, name) for name in _QUARTICS})

    def _check(self) -> None:
        super()._check()
        if not is_concrete(self):
            return
        with jax.ensure_compile_time_eval():
            _, m2, holds = self._mixing()
        if np.all(holds):
            return
        if self.m_3 is not None:
            raise InputError("These masses and angles fix m_3, at another value. Leave it out.")
        raise InputError(
            "These masses and angles give no third mass. Without CP violation, give it as `m_3`. "
            f"Otherwise change them: m_3^2 is {np.min(m2[2]) + 0.0:.4g} GeV^2, but must be above 0."
        )

    def all_in_range(self) -> Bool[Array, ""]:
        return super().all_in_range() & self._mixing()[2]


# It is one for `isinstance`. It cannot inherit: it would take the couplings as arguments too.
abc.ABCMeta.register(TwoHiggsDoublet, TwoHiggsDoubletFromMasses)
