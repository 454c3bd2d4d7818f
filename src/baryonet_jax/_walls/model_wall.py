"""The wall of a model's transition, as the transport equations see it."""

from collections.abc import Callable
from typing import Any, ClassVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from .._core.errors import InputError
from .._core.fields import POSITIVE, Scalar, number
from .._core.statuses import RESULTS
from .._models.base import Fields, Potential, has_friction
from .._models.declared import least_cutoff
from .._models.gauge import mass_of
from .._numerics.elementwise import choose, squared
from .._numerics.implicit import held
from .._plasma.kernels.boost import lorentz_factor
from .._transition.phases.minima import Pair
from .._transition.result import Transition
from .._transition.transition import transition_of
from .._transition.wall.shape import Shape
from .base import L_W_MEANING, V_W, Wall
from .mesh import KINKS_CENTRE, KINKS_REACH_AHEAD, Grading, crossing
from .optional import standard_mass

_REACH_BEHIND = 8.5  # how far the mesh reaches behind each kink, in that kink's widths
_LEVELS_OFF = 5.0  # where the fields are held behind a wall with friction, in the largest width
_H_GRID = -6, 8, 29  # where to look for a value of h, in units of the largest width
_HIGHEST_BREAK = 0.9  # the largest h at the mesh's fixed break, over h in the broken phase


class _AskTheModel(InputError, AttributeError):
    """It is an `AttributeError` too, so that `hasattr` works."""


class ModelWall(Wall):
    """The wall that a model's scalar potential gives.

    Diffusion and sphalerons act ahead of the wall, so `v_w` is v_+ and the unit `T` is T_+.
    `model`, `fields` and `T` are public, through the functions of a `Species`.
    """

    default_elements: ClassVar[int] = 24

    L_w: Scalar = number(POSITIVE, unit="1/T", doc=L_W_MEANING)
    T: Scalar = number(POSITIVE, unit="GeV", doc="The temperature just ahead of the wall.")
    model: Potential
    transition: Transition
    vacua: Pair  # the scalar fields behind the wall and ahead of it, in GeV
    shape: Shape
    g_star: Scalar  # the entropy density just ahead of the wall, over 2 pi^2 T^3/45

    def __getattr__(self, name: str) -> Any:
        if name in getattr(vars(self).get("model"), "__dataclass_fields__", ()):
            raise _AskTheModel(
                f"{name} belongs to the model, and not to its wall: write wall.model.{name}. The "
                "scalar fields are wall.fields(z) and the temperature is wall.T, both in GeV."
            )
        return object.__getattribute__(self, name)

    @property
    def widths(self) -> Fields:
        """Of each scalar field's kink, in 1/T."""
        return self.shape.widths * self.T

    def _position(self, z: Scalar) -> Scalar:
        """z in 1/GeV.

        With friction, fields that solve their equations creep on for as long as the top takes to
        relax. Transport needs a wall that levels off, so there z comes smoothly to a stop.
        """
        if has_friction(self.model) and (series := self.shape.series) is not None:
            width = jnp.max(self.widths)
            last = jnp.min(-self.shape.offsets * self.widths) - _LEVELS_OFF * width
            z = jnp.where(
                series.used, last + width * jax.nn.softplus(2 * (z - last) / width) / 2, z
            )
        return z / self.T

    def fields(self, z: Scalar) -> Fields:
        """The scalar fields at z, in GeV."""
        return self.shape.fields(self.vacua, self._position(z))

    def h(self, z: Scalar) -> Scalar:
        return self.model.higgs(self.fields(z)) / self.T

    def _size(self, fermion: str, z: Scalar) -> Scalar:
        if (mass := mass_of(self.model, fermion, self.fields(z))) is None:
            return standard_mass(self, fermion, z)
        return jnp.sqrt(squared(mass) + 1e-100) / self.T

    def _phase(self, fermion: str) -> Callable[[Scalar], Scalar] | None:
        """A fermion's CP phase as a function of z, if the model gives its mass."""
        if (middle := held(mass_of(self.model, fermion, self.vacua.mean(0)))) is None:
            return None
        # Measured from the middle of the wall, the CP phase meets no branch cut.
        middle = jnp.where(middle == 0, 1.0, middle)

        def phase(z: Scalar) -> Scalar:
            turned = jnp.conj(middle) * jnp.asarray(mass_of(self.model, fermion, self.fields(z)))
            return jnp.angle(jnp.where(turned == 0, 1.0, turned)) + jnp.angle(middle)

        if (series := self.shape.series) is None:
            return phase
        terms = series.phases[fermion]
        return lambda z: jnp.where(series.used, series.sum(terms, self._position(z)), phase(z))

    def m_t(self, z: Scalar) -> Scalar:
        return self._size("top", z)

    def m_b(self, z: Scalar) -> Scalar:
        return self._size("bottom", z)

    def m_tau(self, z: Scalar) -> Scalar:
        return self._size("tau", z)

    def theta(self, z: Scalar) -> Scalar:
        return cast(Callable, self._phase("top"))(z)

    @property
    def theta_b(self) -> Callable[[Scalar], Scalar] | None:
        return self._phase("bottom")

    @property
    def theta_tau(self) -> Callable[[Scalar], Scalar] | None:
        return self._phase("tau")

    @property
    def plasma_states(self) -> Scalar:
        return self.g_star

    @property
    def survival(self) -> Scalar:
        return self.transition.dilution * jnp.exp(-self.transition.washout)

    @property
    def was_found(self) -> Bool[Array, ""]:
        return self.transition.status_for_baryons() == RESULTS.successful

    @property
    def higgs_in_old_phase(self) -> Scalar:
        return self.model.higgs(self.vacua[1]) / self.T

    def doubt(self, flag: str) -> Scalar | None:
        flow = self.transition
        if flag == "faster_than_equilibrium":
            return None if self.model.v_w is None else _entropy_made(flow)
        return {"weak_transition": flow.washout, "stalls": flow.stall}.get(flag, flow.doubt(flag))

    @property
    def over_cutoff(self) -> Scalar | None:
        if (cutoff := least_cutoff(self.model)) is None:
            return None
        return jnp.max(jnp.abs(self.vacua), initial=self.T) / cutoff

    @property
    def has_own_profiles(self) -> bool:
        return True

    @property
    def narrowest_width(self) -> Scalar:
        return jnp.min(self.widths)

    @property
    def width_contrast(self) -> Scalar:
        return self.narrowest_width / self.L_w

    def _where(self, h: Scalar) -> Scalar:
        # In a transition so weak that it is washed out, the mesh must still span the wall.
        level = jnp.minimum(h, _HIGHEST_BREAK * self.model.higgs(self.vacua[0]) / self.T)
        return crossing(self.h, level, jnp.max(self.widths) * np.linspace(*_H_GRID))

    def _grading(self, z_sphaleron: Scalar) -> Grading:
        """A mesh that is finest at the narrowest kink, and reaches the tails of them all."""
        centres, weights = -self.shape.offsets * self.widths, self.widths**-4
        core = jnp.sum(weights) ** -0.25
        return Grading(
            jnp.min(centres - _REACH_BEHIND * self.widths),
            z_sphaleron + jnp.max(KINKS_REACH_AHEAD * self.widths + jnp.maximum(centres, 0.0)),
            core**4 * (jnp.sum(weights * centres) + KINKS_CENTRE * z_sphaleron * weights[0]),
            core,
            core,
        )

    @property
    def broken_field(self) -> Scalar:
        """xi, over the temperature T_- behind the wall, since that is where washout happens."""
        return self.model.higgs(self.vacua[0]) / self.transition.T_minus


def _entropy_made(flow: Transition) -> Scalar:
    """The relative rise of the entropy flux across the wall.

    Let + mean ahead of the wall, - behind it, and gamma the Lorentz factor. Since the energy flux
    is conserved, the rise is

        gamma_+ T_+/(gamma_- T_-) - 1
    """
    ahead = lorentz_factor(flow.v_plus) * flow.T_plus
    return ahead / (lorentz_factor(flow.v_minus) * flow.T_minus) - 1


def _wall_of(
    model: Potential, outcome: Transition
) -> tuple[ModelWall, list[tuple[Bool[Array, ""], RESULTS]]]:
    """The wall and the conditions for it to exist. If it does not, a harmless one stands in."""
    result = outcome.status_for_baryons()
    exists = result == RESULTS.successful
    vacua = jnp.stack([outcome.behind, outcome.ahead])
    shape, n = outcome.wall_shape(), len(outcome.widths)
    series = shape.series and jax.tree.map(lambda _: 0.0, shape.series)._replace(
        unit=0.05, used=False
    )
    v_plus, T, g_star, vacua, shape = choose(
        exists,
        (outcome.v_plus, outcome.T_plus, outcome.g_star, vacua, shape),
        (0.3, 100.0, 100.0, np.outer([200.0, 0.0], 0.1 ** np.arange(n)), Shape(0.05, 0.0, series)),  # type: ignore[arg-type]
    )
    wall = ModelWall(
        v_w=v_plus, g=model.g, L_w=shape.widths[0] * T, T=T, model=model, transition=outcome,
        vacua=vacua, shape=shape, g_star=g_star, light_masses=model.light_masses,
    )  # fmt: skip
    return wall, [(exists, result), (V_W.holds(v_plus), RESULTS.invalid_parameter)]


def resolve(
    given: Wall | Potential, refined: bool = False, found: Transition | None = None
) -> tuple[Wall, list[tuple[Bool[Array, ""], RESULTS]]]:
    """`Wall.resolve_profiles`, for a model too, whose transition may have been `found`."""
    if isinstance(given, Potential):
        return _wall_of(given, transition_of(given) if found is None else found)
    return given.resolve_profiles(refined)


def like_a_wall(given: Wall | Potential) -> Any:
    """The wall itself, or for a model the class of its wall: enough to size a mesh."""
    return ModelWall if isinstance(given, Potential) else given
