"""What the built-in models with one doublet share: a choice of mean field or one loop."""

import abc
import copy
from typing import Any

import jax.numpy as jnp

from ..._core.errors import InputError
from ..._core.fields import POSITIVE, Scalar, number, option
from ..._numerics.elementwise import squared
from ..base import Fields
from ..loops.derived import derive
from ..loops.lagrangian import SCHEMES, Doublets, Lagrangian
from ..loops.one_loop import RESUMMATIONS


def higgs_squared(doublets: Doublets) -> Scalar:
    return 2 * jnp.sum(squared(doublets))


class OneDoublet(Lagrangian):
    """The top's CP-violating coupling is in `top_mass` alone, and does not run in the loops."""

    m_h: Scalar = number(POSITIVE, default=125.0, unit="GeV", doc="The Higgs boson's mass today.")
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
    resummation: str = option(
        "none",
        RESUMMATIONS,
        doc='With loops=True, how thermal masses enter: "none", "parwani" or "arnold_espinosa".',
    )
    scheme: str = option(
        "ms_bar",
        SCHEMES,
        doc='With loops=True, "on_shell" adds counterterms that keep the vacuum and the masses of '
        'the scalars at their tree-level values. "ms_bar" has none.',
    )

    def __check_init__(self) -> None:
        if not self.loops and (self.resummation != "none" or self.scheme != "ms_bar"):
            raise InputError(
                "`resummation` and `scheme` belong to the one-loop potential: add loops=True."
            )

    @property
    def _thermal_mass(self) -> Scalar:
        """The gauge bosons' and the top's share of c_h."""
        return (9 * self.g**2 + 3 * self.g_prime**2 + 24 * (self.m_t / self.v) ** 2) / 48

    @abc.abstractmethod
    def _mean_field(self, fields: Fields, T: Scalar) -> Scalar:
        """The tree-level potential, the terms of order T^2, and the radiation."""

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        return super().V(fields, T) if self.loops else self._mean_field(fields, T)

    def V_today(self, fields: Fields) -> Scalar:
        """The tree-level potential even with `loops`, so that `v` and the masses are physical."""
        tree = copy.copy(self)  # whose V may be a subclass's
        object.__setattr__(tree, "loops", False)
        return tree.V(fields, jnp.zeros(()))

    def higgs(self, fields: Fields) -> Scalar:
        return jnp.abs(fields[0])

    def has_fitted_terms(self) -> bool:
        return self.loops

    def prepared(self) -> Any:
        return derive(self) if self.loops and type(self).V is OneDoublet.V else self
