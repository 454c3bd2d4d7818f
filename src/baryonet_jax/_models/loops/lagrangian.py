"""A model that is given by its tree-level Lagrangian."""

import abc
from collections.abc import Sequence
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from ..._core.fields import NON_NEGATIVE, POSITIVE, Scalar, number, option
from ..base import Fields, Potential
from .content import Content
from .derived import derive
from .one_loop import RESUMMATIONS

Doublets = Complex[Array, "doublet 2"]
Singlets = Float[Array, " singlet"]
SCHEMES = ("ms_bar", "on_shell")


class Lagrangian(Potential):
    """A `Potential` whose one-loop terms are derived from its tree-level potential.

    It is for the Standard Model with more Higgs doublets, real singlets and fermions. You write the
    tree-level potential in whole multiplets. The package differentiates that for the mass matrices
    of the neutral and the charged scalars, their thermal masses and the counterterms. It adds the
    W, the Z, the photon, the fermions and the radiation, as `one_loop` describes.

    Name the scalar fields that get a value in `scalar_names`, and write:

    - `tree`, the tree-level potential;
    - `fields_today`, today's vacuum, in which the history must end;
    - `doublets` and `singlets`, if the first field is not the one doublet and the rest singlets;
    - `yukawas`, unless the top has its usual coupling to the first doublet.

    `V` and the fermions' masses follow from these. If you write `top_mass` too, the wall, transport
    and the EDM use it, while the loops keep `yukawas`. For new gauge bosons or other multiplets,
    write a `Potential` with `one_loop`.

    A Yukawa coupling that grows with a scalar makes the one-loop potential fall without bound
    beyond its cutoff. If that is below a few TeV, give the model `field_limits` (see `Potential`).

    Attributes
    ----------
    degree : int, default 4
        A class attribute: the highest power of the scalars in `tree`, and in the square of each of
        the `yukawas`. Both must be polynomials. Set it to 6 for operators of dimension six.

    Examples
    --------
    A singlet s with a Z2 symmetry, whose coupling to the top quark violates CP:

    >>> import jax.numpy as jnp
    >>> class Portal(bj.Lagrangian):
    ...     scalar_names = ("h", "s")
    ...
    ...     m_s: float
    ...     portal: float
    ...
    ...     def tree(self, doublets, singlets):
    ...         h2, s2 = 2 * jnp.vdot(doublets[0], doublets[0]).real - self.v**2, singlets[0] ** 2
    ...         return (0.129 * h2**2 + self.portal * h2 * s2 + s2**2) / 4 + self.m_s**2 * s2 / 2
    ...
    ...     def yukawas(self, doublets, singlets):
    ...         return {"top": 0.99 * (1 - 1j * singlets[0] / 5000) * doublets[0]}
    ...
    ...     def fields_today(self):
    ...         return [self.v, 0.0]
    >>> print(f"{abs(Portal(m_s=120.0, portal=0.9).top_mass(jnp.array([246.22, 0.0]))):.1f}")
    172.4
    """

    degree: ClassVar[int] = 4

    v: Scalar = number(
        POSITIVE, default=246.22, unit="GeV", doc="The Higgs field in today's vacuum."
    )
    m_t: Scalar = number(POSITIVE, default=172.5, unit="GeV", doc="The top quark's mass today.")
    g_prime: Scalar = number(NON_NEGATIVE, default=0.36, doc="The U(1) hypercharge gauge coupling.")
    scale: Scalar = number(
        POSITIVE,
        default=246.22,
        unit="GeV",
        doc="The renormalisation scale of the one-loop potential.",
    )
    resummation: str = option(
        "arnold_espinosa",
        RESUMMATIONS,
        doc='How thermal masses enter the one-loop potential: "none", "parwani" (everywhere) or '
        '"arnold_espinosa" (in the cubic terms).',
    )
    scheme: str = option(
        "on_shell",
        SCHEMES,
        doc='With "on_shell", counterterms keep the vacuum and the masses of the scalars at their '
        'tree-level values. With "ms_bar" there are none.',
    )

    @abc.abstractmethod
    def tree(self, doublets: Doublets, singlets: Singlets) -> Scalar:
        """The tree-level potential, which every Lagrangian must write.

        Parameters
        ----------
        doublets : complex array of shape (doublets, 2), in GeV
            Each doublet of hypercharge +1/2, as (charged, neutral). The Standard Model's is
            (0, 246/sqrt(2)) today. `jnp.vdot(a, b)` is the product a^dagger b.
        singlets : array, in GeV
            The real singlets. A complex one is two of them.

        Returns
        -------
        float, in GeV^4
            A polynomial in the components. An imaginary part is dropped.
        """

    @abc.abstractmethod
    def fields_today(self) -> ArrayLike:
        """Today's vacuum, which every Lagrangian must write.

        Returns
        -------
        sequence of float, in GeV
            The scalar fields at the tree-level minimum, to 10%.
        """

    def doublets(self, fields: Fields) -> Any:
        """The neutral component of each doublet, times sqrt(2). By default it is the first field.

        Parameters
        ----------
        fields : array, in GeV
            The value of each scalar field at one point.

        Returns
        -------
        sequence of complex, in GeV
            Each is linear in the fields, such as h_1 or h_2 + i a.
        """
        return fields[:1]

    def singlets(self, fields: Fields) -> Any:
        """The real singlets. By default they are the fields after those that the doublets need.

        With k doublets those are the first 2k - 1, since the gauge removes one real component.

        Parameters
        ----------
        fields : array, in GeV
            The value of each scalar field at one point.

        Returns
        -------
        sequence of float, in GeV
            A singlet that never gets a value, but runs in the loops, is a 0.
        """
        return fields[2 * jnp.asarray(self.doublets(fields)).size - 1 :]

    def yukawas(self, doublets: Doublets, singlets: Singlets) -> dict[str, Complex[Array, " 2"]]:
        """What each heavy fermion couples to. By default it is the top to the first doublet.

        Parameters
        ----------
        doublets, singlets : array, in GeV
            As in `tree`.

        Returns
        -------
        dict of str to complex array of shape (2,), in GeV
            For "top", and perhaps "bottom" and "tau", a Yukawa coupling times a doublet, or a sum
            of such terms. The bottom's or the tau's mass is its neutral component. The top couples
            to the conjugate doublet, so its mass is the complex conjugate of that component.
        """
        return {"top": np.sqrt(2) * self.m_t / self.v * doublets[0]}

    def other_fermions(
        self, doublets: Doublets, singlets: Singlets
    ) -> Sequence[tuple[ArrayLike, float]]:
        """New fermions that run in the loops. By default there are none.

        They add to the scalars' thermal masses, but not to those of the gauge bosons.

        Parameters
        ----------
        doublets, singlets : array, in GeV
            As in `tree`.

        Returns
        -------
        sequence of (m^2, states)
            As `one_loop` takes them: m^2 is a number or a Hermitian matrix, in GeV^2.
        """
        return ()

    def counterterms(self, doublets: Doublets, singlets: Singlets) -> Sequence[Scalar] | None:
        """The operators of the on-shell counterterms, to follow a paper's choice.

        The conditions in the vacuum do not fix V far from it, so the choice is part of the scheme.
        By default the operators are the changes from the vacuum of each a^dagger b of the doublets
        and of each singlet (or its square, if V is even in it), and then their products in pairs.

        Parameters
        ----------
        doublets, singlets : array, in GeV
            As in `tree`.

        Returns
        -------
        sequence of float, or None for the default
            The operators, without coefficients. One that those before it make needless is not used.
            If they cannot meet the conditions, the status is `invalid_potential`.
        """
        return None

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        return derive(self).V(jnp.asarray(fields, dtype=float), jnp.asarray(T, dtype=float))

    def V_today(self, fields: Fields) -> Scalar:
        """The tree-level potential, so that the vacuum and the masses are the physical ones."""
        content = Content.of(self)
        return content.tree(content.scalars(jnp.asarray(fields, dtype=float)))

    def _neutral(self, fermion: str, fields: Fields) -> Any:
        content = Content.of(self)
        coupling = content.yukawas(content.scalars(jnp.asarray(fields, dtype=float))).get(fermion)
        return None if coupling is None else coupling[1]

    def top_mass(self, fields: Fields) -> Complex[Array, ""]:
        return jnp.conj(self._neutral("top", fields))

    def bottom_mass(self, fields: Fields) -> Complex[Array, ""] | None:
        """The bottom quark's complex mass in GeV at these fields, or None if `yukawas` has none."""
        return self._neutral("bottom", fields)

    def tau_mass(self, fields: Fields) -> Complex[Array, ""] | None:
        """The tau's complex mass in GeV at these fields, or None if `yukawas` has none."""
        return self._neutral("tau", fields)

    def prepared(self) -> Any:
        return derive(self) if type(self).V is Lagrangian.V else self

    def has_fitted_terms(self) -> bool:
        return True

    def known_vacuum(self) -> Fields:
        return jnp.atleast_1d(jnp.asarray(self.fields_today(), dtype=float))
