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
    option,
)
from .._core.statuses import RESULTS
from .._plasma.kernels.layout import V_MAX, V_MIN, X_MAX
from .mesh import Grading, crossing, graded
from .optional import OPTIONAL_PROFILES, standard_mass
from .survey import complex_masses, survey

PROFILES = ("h", "m_t", "theta", "m_b", "m_h")
ALL_PROFILES = (*PROFILES, *OPTIONAL_PROFILES)
UNKNOWN_ELEMENTS = 48  # the default mesh for a wall of unknown shape: four times a tanh wall's
STANDARD_STATES = 106.75  # g_* of the Standard Model
_FAR_TOO_THIN = 0.5  # in 1/T. The WKB source needs widths above 1, so this one is likely in 1/GeV.
_DEEP = 12.0  # in L_w behind the wall, where a tanh is within 1e-10 of its limit
_TYPICAL_H = 0.4  # about where the weak sphalerons start to stop, with the default rates
_H_GRID = -0.05, 1.05, 129  # where to look for a value of h: over all its change, and a bit beyond
# A profile narrower than this many L_w steers the mesh. It is well below 1 because a CP phase is
# measured by m^2 theta', which is about 0.8 L_w wide even if the wall has one width.
_NARROW = 0.6
_NARROW_CORE = 1.5  # the mesh's scale around such a profile, over that profile's width
_LEAST_BEHIND, _LEAST_AHEAD = 14.0, 12.0  # how far the mesh reaches at least, in L_w
_MARGIN = 1.2  # how far it reaches for a longer tail, over the distance to that tail's end
_REACH_POWER, _MOST_REACH = 0.4, 2.0  # how the reach grows with the number of elements, and its cap
Pointwise = Callable[["Wall", Scalar], Any]
V_W = Range(V_MIN * (1 - 1e-7), V_MAX * (1 + 1e-7))  # with room for float32 rounding
L_W_MEANING = "The wall's thickness: the distance over which the Higgs field changes."


class Wall(Checked):
    """The base class of every wall: subclass it to write a wall of your own.

    A wall is the planar boundary of a bubble, given as profiles along the distance z across it.
    The broken phase, inside the bubble, is at z < 0. Everything is in units of the temperature T
    just ahead of the wall. The top quark's mass is complex, with the CP phase theta:

        m(z) = m_t(z) exp(i theta(z))

    A subclass declares the parameter `L_w`, its width in units of 1/T, and any others that it
    needs. It then defines the methods `h`, `m_t` and `theta`, each for one z. It may also define
    `m_b` and `m_h`, and for `network="standard_model"` the tau's mass `m_tau` and the CP phases
    `theta_b` and `theta_tau`. Those that it leaves out are 0, but for the bottom's and the tau's
    masses, which are then the Standard Model's.

    - Write the methods with `jax.numpy`, since JAX takes their derivatives. Use `jax.numpy.where`
      in place of `if`.
    - Centre the wall near z = 0. If it has several widths, `L_w` may be any of them. Each profile
      must be finite for every z and level off within 200 `L_w`, and d theta/dz must be continuous.
    - Every numerical parameter can be differentiated, searched and scanned. To give one a unit and
      a description, declare it with `equinox.field(metadata={"unit": "GeV", "doc": "..."})`.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> class Shifted(bj.Wall):
    ...     L_w: float
    ...     shift: float
    ...
    ...     def h(self, z):
    ...         return 1.3 * (1 - jnp.tanh(z / self.L_w)) / 2
    ...
    ...     def m_t(self, z):
    ...         return 0.7 * self.h(z)
    ...
    ...     def theta(self, z):
    ...         return 0.3 * (1 - jnp.tanh((z - self.shift) / self.L_w)) / 2
    >>> wall = Shifted(v_w=0.2, L_w=6.0, shift=2.0)
    >>> print(f"{bj.eta_B(wall, bj.CK()):.2e}")
    1.14e-10
    """

    v_w: Scalar = number(
        V_W,
        unit="c",
        doc="The speed at which the plasma just ahead of the wall flows into it, which papers call "
        "v_+. It is below the wall's speed in the universe, unless the wall is a detonation.",
    )
    g: Scalar = number(
        NON_NEGATIVE, default=0.65, doc="The SU(2) gauge coupling, which sets the W's mass, g h/2."
    )
    light_masses: bool = option(
        True,
        (False, True),
        doc="Whether a bottom and a tau whose masses the wall does not give have those of the "
        "Standard Model, 0.012 and 0.007 times the Higgs field. With False they have none.",
    )
    L_w: eqx.AbstractVar[Scalar]

    @abc.abstractmethod
    def h(self, z: Scalar) -> Scalar:
        """The Higgs field at z, which sets the W's mass and the weak sphalerons' rate.

        Parameters
        ----------
        z : float, in units of 1/T
            The position across the wall. The broken phase is at z < 0.

        Returns
        -------
        float, in units of T
            It must vanish far ahead of the wall, in the symmetric phase.
        """

    @abc.abstractmethod
    def m_t(self, z: Scalar) -> Scalar:
        """The modulus of the top quark's mass at z.

        Parameters
        ----------
        z : float, in units of 1/T
            The position across the wall. The broken phase is at z < 0.

        Returns
        -------
        float, in units of T
            At most 10.
        """

    @abc.abstractmethod
    def theta(self, z: Scalar) -> Scalar:
        """The CP phase of the top quark's mass at z. Only its change with z matters.

        Parameters
        ----------
        z : float, in units of 1/T
            The position across the wall. The broken phase is at z < 0.

        Returns
        -------
        float, in radians
        """

    def m_b(self, z: Scalar) -> Scalar:
        """The modulus of the bottom quark's mass at z. It is 0.012 h unless a subclass defines it.

        Parameters
        ----------
        z : float, in units of 1/T
            The position across the wall. The broken phase is at z < 0.

        Returns
        -------
        float, in units of T
            At most 10.
        """
        return standard_mass(self, "bottom", z)

    def m_h(self, z: Scalar) -> Scalar:
        """The Higgs particles' mass at z. It is 0 unless a subclass defines it.

        Parameters
        ----------
        z : float, in units of 1/T
            The position across the wall. The broken phase is at z < 0.

        Returns
        -------
        float, in units of T
            At most 10.
        """
        return jnp.zeros_like(z)

    def higgs_m2_profile(self, z: Scalar) -> Scalar:
        """m_h^2, which is what the equations read. A wall may give it without a square root."""
        return self.m_h(z) ** 2

    def masses_and_phases(self, z: Scalar) -> list[tuple[Scalar, Scalar]]:
        """Every mass that the mesh must follow, with its CP phase."""
        return complex_masses(self, z)

    @classmethod
    def _implied(cls, name: str) -> dict[str, Any]:
        """The units of a user's parameters that are named like those of the built-in walls."""
        if name == "L_w":
            return {"unit": "1/T", "doc": L_W_MEANING}
        if name.startswith(("L_", "D_")):
            return {"unit": "1/T"}
        return {"unit": "T"} if name in ("xi", "M_over_T") else {}

    def field_ranges(self) -> dict[str, Range]:
        # These two keep their ranges even if a subclass declares them as plain floats.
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
        """The parameters that are known to be widths."""
        given = {name: vars(self).get(name) for name in ("L_w", "L_s")}
        return {name: cast(Scalar, width) for name, width in given.items() if is_real(width)}

    def unset_values(self) -> dict[str, Any]:
        """The value that each optional parameter stands for while it is None."""
        return {}

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        """Each mass deep in the broken phase, for the check when the wall is built."""
        with jax.ensure_compile_time_eval():
            z = -_DEEP * jnp.asarray(self.L_w)
            if z.ndim or any(np.ndim(leaf) for leaf in jax.tree.leaves(self)):
                return {}  # perhaps a batch of walls: the solver checks each
            return {name: np.abs(getattr(self, name)(z)) for name in ("m_t", "m_b", "m_h")}

    def resolve_profiles(
        self, refined: bool = False
    ) -> tuple["Wall", list[tuple[Bool[Array, ""], RESULTS]]]:
        """A wall with the same profiles, in which anything costly (a fit, a root) is already done.

        With it come the conditions for the wall to exist, each with the status if it fails.
        `refined` asks for a second version of any fit, from which its error is estimated.
        """
        return self, []

    @property
    def has_own_profiles(self) -> bool:
        """Whether a user wrote any of the profiles, so that their shape is unknown."""
        users = (kind for kind in type(self).__mro__ if not is_ours(kind))
        return any(vars(kind).keys() & ALL_PROFILES for kind in users)

    @property
    def default_elements(self) -> int:
        """The number of elements, or intervals in z, of the default mesh."""
        return UNKNOWN_ELEMENTS

    @property
    def truncation_error(self) -> Scalar | float:
        """The relative error of eta_B from what is missing beyond the ends of the profiles."""
        return 0.0

    @property
    def plasma_states(self) -> Scalar | float:
        """g_*, which sets the entropy density in eta_B unless the rates have one."""
        return STANDARD_STATES

    @property
    def survival(self) -> Scalar | float:
        """The share of the baryons that last until today. A wall has no history, and so gives 1."""
        return 1.0

    @property
    def was_found(self) -> Bool[Array, ""] | bool:
        """False for what stands in for the wall of a model that has none."""
        return True

    @property
    def higgs_in_old_phase(self) -> Scalar | None:
        """The Higgs field far ahead of a model's wall, over T. A given wall has no phases."""
        return None

    def doubt(self, flag: str) -> Scalar | None:
        """What a model's transition gives the flag of this name to test. A wall has no history."""
        return None

    @property
    def over_cutoff(self) -> Scalar | None:
        """The largest field or temperature, over the scale of an operator, if the wall has one."""
        return None

    @property
    def narrowest_width(self) -> Scalar:
        """The smallest width of any profile."""
        widths = [self.L_w, *(jnp.min(jnp.abs(width)) for width in self._widths().values())]
        if self.has_own_profiles:
            least = jnp.min(survey(self).width)
            widths.append(self.L_w * jnp.where(least < _NARROW, least, 1.0))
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
        return jnp.abs(self.h(self.mesh_breaks(self.default_elements, jnp.array(_TYPICAL_H))[0]))

    def evaluate_along(self, function: Pointwise, z: Float[Array, " z"]) -> Any:
        """A function of (wall, z), evaluated at each of the points `z`."""
        return jax.vmap(function, (None, 0))(self, z)

    def _where(self, h: Scalar) -> Scalar:
        """The z at which the Higgs field falls through `h` for the last time."""
        shapes = survey(self)
        z = shapes.left[0] + (shapes.right[0] - shapes.left[0]) * np.linspace(*_H_GRID)
        return crossing(self.h, h, self.L_w * z)

    def _grading(self, z_sphaleron: Scalar) -> Grading:
        """The default mesh's layout, given the z at which the weak sphalerons start to stop.

        Its scale is L_w, unless a profile is far narrower than that or than h. It reaches further
        for a profile with a long tail.
        """
        shapes, L_w = survey(self), self.L_w
        narrowest = jnp.argmin(shapes.width)
        narrow = shapes.width[narrowest] < _NARROW * jnp.maximum(1.0, shapes.width[0])
        core = L_w * jnp.where(narrow, _NARROW_CORE * shapes.width[narrowest], 1.0)
        return Grading(
            L_w * jnp.minimum(-_LEAST_BEHIND, _MARGIN * jnp.min(shapes.left)),
            z_sphaleron + L_w * jnp.maximum(_LEAST_AHEAD, _MARGIN * jnp.max(shapes.right)),
            jnp.where(narrow, L_w * shapes.centre[narrowest], 0.5 * z_sphaleron),
            core,
            core,
        )

    def mesh_breaks(self, elements: int, h: Scalar) -> Float[Array, " breaks"]:
        """The ends of the mesh's elements, which widen away from the wall.

        One break is where the Higgs field equals `h`. Callers put it at the corner of the weak
        sphalerons' rate, which no polynomial could follow within an element. A finer mesh also
        reaches further, so that the error from cutting off the tails falls with the rest.
        """
        z_sphaleron = self._where(h)
        reach = min((elements / self.default_elements) ** _REACH_POWER, _MOST_REACH)
        return graded(self._grading(z_sphaleron), z_sphaleron, elements, reach)
