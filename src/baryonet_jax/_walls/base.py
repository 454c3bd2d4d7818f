"""The base class of every wall."""

import abc
from collections.abc import Callable
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.errors import InputError, ValidityWarning, warn
from .._core.fields import (
    NON_NEGATIVE,
    POSITIVE,
    Checked,
    Range,
    Scalar,
    is_concrete,
    is_ours,
    is_real,
    number,
)
from .._core.statuses import RESULTS
from .._kernels.layout import V_MAX, V_MIN, X_MAX
from .mesh import Grading, crossing, graded
from .optional import OPTIONAL_PROFILES
from .survey import complex_masses, survey

PROFILES = ("h", "m_t", "theta", "m_b", "m_h")
UNKNOWN_ELEMENTS = 48
_FAR_TOO_THIN = 0.5
# In L_w. A phase counts by m^2 theta', which is about 0.8 wide even if the wall has one width.
_NARROW = 0.6
Pointwise = Callable[["Wall", Scalar], Any]
V_W = Range(V_MIN * (1 - 1e-7), V_MAX * (1 + 1e-7))  # with room for float32 rounding
L_W_MEANING = "The wall's thickness: the distance over which the Higgs field changes."


def lorentz_factor(v_w: Scalar) -> Scalar:
    return 1 / jnp.sqrt(1 - v_w**2)


class Wall(Checked):
    """A planar wall with the broken phase at z < 0, in units of T.

    For a wall of your own, subclass this with a field `L_w` and any others, and write `h`,
    `m_t` and `theta` for one z with `jax.numpy`. Their derivatives come from autodiff. The
    wall should be centred near z = 0, and `L_w` may be any one of its widths.
    `v_w` and `g` (the SU(2) coupling) are inherited. `m_b` and `m_h` are optional, and so are
    `theta_b`, `m_tau` and `theta_tau`, which `network="standard_model"` reads.

    Give a field its unit and meaning with `eqx.field(metadata={"unit": "GeV", "doc": "..."})`.
    """

    v_w: Scalar = number(
        V_W,
        unit="c",
        doc="The speed at which the plasma just ahead of the wall flows into it, often called "
        "v_+. It is below the wall's speed in the universe, unless the wall is a detonation.",
    )
    g: Scalar = number(
        NON_NEGATIVE, default=0.65, doc="The SU(2) gauge coupling, which sets the W's mass, g h/2."
    )
    L_w: eqx.AbstractVar[Scalar]

    @abc.abstractmethod
    def h(self, z: Scalar) -> Scalar:
        """The Higgs field over T."""

    @abc.abstractmethod
    def m_t(self, z: Scalar) -> Scalar:
        """The modulus of the top mass over T."""

    @abc.abstractmethod
    def theta(self, z: Scalar) -> Scalar:
        """The phase of the top mass."""

    def m_b(self, z: Scalar) -> Scalar:
        """The bottom mass over T."""
        return jnp.zeros_like(z)

    def m_h(self, z: Scalar) -> Scalar:
        """The Higgs mass over T."""
        return jnp.zeros_like(z)

    def higgs_m2_profile(self, z: Scalar) -> Scalar:
        return self.m_h(z) ** 2

    def masses_and_phases(self, z: Scalar) -> list[tuple[Scalar, Scalar]]:
        """Every mass that the mesh must follow, with its phase."""
        return complex_masses(self, z)

    @classmethod
    def _implied(cls, name: str) -> dict[str, Any]:
        """A wall of one's own that borrows our names is taken to borrow their units too."""
        if name == "L_w":
            return {"unit": "1/T", "doc": L_W_MEANING}
        if name.startswith(("L_", "D_")):
            return {"unit": "1/T"}
        return {"unit": "T"} if name in ("xi", "M_over_T") else {}

    def field_ranges(self) -> dict[str, Range]:
        # A subclass may declare these again, as plain floats.
        fixed = {"v_w": V_W, "L_w": POSITIVE}
        return {name: fixed.get(name, allowed) for name, allowed in super().field_ranges().items()}

    def _check(self) -> None:
        super()._check()
        for name, width in self._widths().items():
            least = np.asarray(width, float).min(initial=np.inf) if is_concrete(width) else np.inf
            if least < _FAR_TOO_THIN:
                warn(
                    f"{name} = {least:.3g} is far too thin for the WKB source. Widths are "
                    "in units of 1/T: if this one is in 1/GeV, multiply it by T.",
                    ValidityWarning,
                )
        if is_concrete(self):
            for name, mass in self._largest_masses().items():
                if np.any(mass > X_MAX):
                    raise InputError(
                        f"{name} reaches {np.max(mass):.4g} T, but the kernel tables cover 0 to "
                        f"{X_MAX:g} T. Lower xi or the coupling, and give masses in units of T."
                    )

    def _widths(self) -> dict[str, Scalar]:
        """The fields that are known to be widths."""
        given = {name: vars(self).get(name) for name in ("L_w", "L_s")}
        return {name: cast(Scalar, width) for name, width in given.items() if is_real(width)}

    def unset_values(self) -> dict[str, Any]:
        """What each optional field stands for while it is None."""
        return {}

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        """Each mass deep in the broken phase, for the check when the wall is built."""
        with jax.ensure_compile_time_eval():
            z = -12.0 * jnp.asarray(self.L_w)
            if z.ndim or any(np.ndim(leaf) for leaf in jax.tree.leaves(self)):
                return {}  # perhaps a batch of walls: the solver checks each
            return {name: np.abs(getattr(self, name)(z)) for name in ("m_t", "m_b", "m_h")}

    def resolve_profiles(
        self, refined: bool = False
    ) -> tuple["Wall", list[tuple[Bool[Array, ""], RESULTS]]]:
        """The wall with anything costly (a fit, a root find) done once for the whole solve.

        With it come the conditions for the wall to exist, each with the status if it fails.
        """
        return self, []

    @property
    def has_own_profiles(self) -> bool:
        """Whether a user wrote any of the profiles, so that their shape is unknown."""
        return any(
            not is_ours(kind) and vars(kind).keys() & {*PROFILES, *OPTIONAL_PROFILES}
            for kind in type(self).__mro__
        )

    @property
    def default_elements(self) -> int:
        """The size of the default mesh: generous when the shape is unknown."""
        return UNKNOWN_ELEMENTS

    @property
    def truncation_error(self) -> Scalar | float:
        """The relative error of eta_B from what is missing beyond the ends of the profiles."""
        return 0.0

    @property
    def narrowest_width(self) -> Scalar:
        """The smallest width of any profile."""
        widths = [self.L_w, *(jnp.min(jnp.abs(width)) for width in self._widths().values())]
        if self.has_own_profiles:
            found = jnp.min(survey(self).width)
            widths.append(self.L_w * jnp.where(found < _NARROW, found, 1.0))
        return jnp.min(jnp.asarray(widths))

    @property
    def width_contrast(self) -> Scalar | float:
        """The smallest width of any profile, over that of h."""
        if not self.has_own_profiles:
            return self.narrowest_width / self.L_w if "L_s" in self._widths() else 1.0
        widths = survey(self).width
        return jnp.min(widths) / widths[0]

    @property
    def broken_field(self) -> Scalar:
        """xi, the Higgs field in the broken phase."""
        return jnp.abs(self.h(self.mesh_breaks(self.default_elements, jnp.array(0.4))[0]))

    def evaluate_along(self, function: Pointwise, z: Float[Array, " z"]) -> Any:
        """A function of (wall, z) at each of the points."""
        return jax.vmap(function, (None, 0))(self, z)

    def _where(self, h: Scalar) -> Scalar:
        """The z at which the Higgs field falls through `h` for the last time."""
        found = survey(self)
        z = found.left[0] + (found.right[0] - found.left[0]) * np.linspace(-0.05, 1.05, 129)
        return crossing(self.h, h, self.L_w * z)

    def _grading(self, kink: Scalar) -> Grading:
        """The default mesh's layout, given where the sphaleron rate has its kink.

        It follows L_w, unless a profile is far narrower than that or than h, or reaches further.
        """
        found, L_w = survey(self), self.L_w
        narrowest = jnp.argmin(found.width)
        narrow = found.width[narrowest] < _NARROW * jnp.maximum(1.0, found.width[0])
        core = L_w * jnp.where(narrow, 1.5 * found.width[narrowest], 1.0)
        return Grading(
            L_w * jnp.minimum(-14.0, 1.2 * jnp.min(found.left)),
            kink + L_w * jnp.maximum(12.0, 1.2 * jnp.max(found.right)),
            jnp.where(narrow, L_w * found.centre[narrowest], 0.5 * kink),
            core,
            core,
        )

    def mesh_breaks(self, elements: int, h: Scalar) -> Float[Array, " breaks"]:
        """Break points, graded away from the wall, with one where the Higgs field is `h`.

        A finer mesh also reaches further, so that the error from its ends falls with the rest.
        """
        kink = self._where(h)
        grading, reach = self._grading(kink), min((elements / self.default_elements) ** 0.4, 2.0)
        return graded(grading, kink, elements, reach)
