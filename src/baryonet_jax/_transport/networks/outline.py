"""The shape that a mesh must follow: a wall's own profiles, and those of a user's species."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp

from ..._core.fields import Scalar
from ..._walls.base import UNKNOWN_ELEMENTS, Wall
from ..._walls.survey import complex_masses
from .gradients import value_at
from .species import Species


class _Outline(Wall):
    """A wall with the masses of a user's species added, which serves only to lay out a mesh.

    Nothing is known of those masses' shape, so they are sampled like a user's own profiles.
    """

    wall: Wall
    added: tuple[Any, ...] = eqx.field(static=True)  # each mass_squared, with its CP phase

    @property
    def L_w(self) -> Scalar:
        return self.wall.L_w

    def h(self, z: Scalar) -> Scalar:
        return self.wall.h(z)

    def m_t(self, z: Scalar) -> Scalar:
        return self.wall.m_t(z)

    def theta(self, z: Scalar) -> Scalar:
        return self.wall.theta(z)

    def masses_and_phases(self, z: Scalar) -> list[tuple[Scalar, Scalar]]:
        return complex_masses(self.wall, z) + [
            (jnp.sqrt(jnp.abs(value_at(m2, self.wall, z))), value_at(phase, self.wall, z))
            for m2, phase in self.added
        ]

    def _largest_masses(self) -> dict[str, Any]:
        return {}

    def _check(self) -> None:
        """The wall has been checked already."""

    @property
    def narrowest_width(self) -> Scalar:
        return jnp.minimum(super().narrowest_width, self.wall.narrowest_width)

    @property
    def has_own_profiles(self) -> bool:
        return True

    @property
    def default_elements(self) -> int:
        return max(self.wall.default_elements, UNKNOWN_ELEMENTS)


def outline(wall: Wall, own: Sequence[Species]) -> Wall:
    """The wall to ask for a mesh and for widths, given the user's `own` species.

    It is `wall` itself if they have no masses, or if it lays out its own mesh, as a table does.
    """
    added = dict.fromkeys((one.mass_squared, one.phase) for one in own if one.mass_squared)
    kind = wall if isinstance(wall, type) else type(wall)  # a model's wall is sized by its class
    if not added or kind.mesh_breaks is not Wall.mesh_breaks:
        return wall
    return _Outline(wall, tuple(added), v_w=0.5)  # a mesh does not depend on v_w
