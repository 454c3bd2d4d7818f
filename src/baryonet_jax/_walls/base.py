"""The base class of every wall."""

import abc
from collections.abc import Callable
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._fields import NON_NEGATIVE, POSITIVE, Checked, Range, Scalar, is_concrete, number
from .._kernels.layout import V_MAX, V_MIN, X_MAX
from .._results import RESULTS, InputError

V_W = Range(V_MIN, V_MAX)


class Wall(Checked):
    """A planar wall with the broken phase at z < 0, in units of T.

    For a wall of your own, subclass this with a field `L_w` and any others, and write `h`,
    `m_t` and `theta` for one z with `jax.numpy`. Their derivatives come from autodiff. The
    wall should be centred within about L_w of z = 0, and level off within 12 L_w of it.
    `v_w` and `g` (the SU(2) coupling) are inherited.
    """

    v_w: Scalar = number(V_W)
    g: Scalar = number(NON_NEGATIVE, default=0.65)
    L_w: eqx.AbstractVar[Scalar]

    _elements: ClassVar[int] = 48  # the default mesh; generous when the shape is unknown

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

    def _m_h_squared(self, z: Scalar) -> Scalar:
        return self.m_h(z) ** 2

    def _ranges(self) -> dict[str, Range]:
        # A subclass may declare these again, as plain floats.
        fixed = {"v_w": V_W, "L_w": POSITIVE}
        return {name: fixed.get(name, allowed) for name, allowed in super()._ranges().items()}

    def __check_init__(self) -> None:
        if is_concrete(self):
            for name, mass in self._largest_masses().items():
                if np.any(mass > X_MAX):
                    raise InputError(
                        f"{name} reaches {np.max(mass):.4g} T, but the kernel tables cover 0 to "
                        f"{X_MAX:g} T. Lower xi or the coupling, and give masses in units of T."
                    )

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        """Each mass deep in the broken phase, for the check when the wall is built."""
        with jax.ensure_compile_time_eval():
            z = -12.0 * jnp.asarray(self.L_w)
            if z.ndim or any(np.ndim(leaf) for leaf in jax.tree.leaves(self)):
                return {}  # perhaps a batch of walls: the solver checks each
            return {name: np.abs(getattr(self, name)(z)) for name in ("m_t", "m_b", "m_h")}

    def _resolve(self) -> "Wall":
        """The wall with anything costly (a fit, a root find) done, once for a whole solve."""
        return self

    def _checks(self) -> list[tuple[Bool[Array, ""], RESULTS]]:
        """Conditions for this wall to exist, each with the status if it fails."""
        return []

    def _span(self) -> tuple[Scalar, Scalar, Scalar]:
        """The left edge, the length on which the profiles change, and the right edge."""
        return -14.0 * self.L_w, self.L_w, 14.0 * self.L_w

    def _where(self, h: Scalar) -> Scalar:
        """The z at which the Higgs field falls through `h` for the last time."""
        left, _, right = self._span()
        return crossing(self.h, h, jnp.linspace(left, right, 257)[1:-1])

    def _mesh(self, elements: int, h: Scalar) -> Float[Array, " breaks"]:
        """Break points, graded away from the wall, with one where the Higgs field is `h`."""
        left, core, right = self._span()
        marks = jnp.stack([left, self._where(h), right]) / core
        behind = round(0.57 * elements)
        shares = [np.interp(np.arange(elements + 1), [0, behind, elements], row) for row in np.eye(3)]
        # sinh of evenly spaced values on each side. Spelt out, it compiles to far less.
        growth = jnp.exp(jnp.log(marks + jnp.sqrt(1 + marks**2)) @ np.array(shares))
        return core * (growth - 1 / growth) / 2


def crossing(profile: Callable[[Scalar], Scalar], level: Scalar, z: Float[Array, " z"]) -> Scalar:
    """Where `profile` last falls through `level`, bracketed on the grid `z` and then polished.

    The level is first moved inside the profile's range, so there always is an answer.
    """
    values = jax.vmap(profile)(z)
    level = jnp.clip(level, 0.01 * values[0], 0.99 * values[0])
    index = jnp.clip(z.size - 1 - jnp.argmax(values[::-1] > level), 0, z.size - 2)
    low, high = z[index], z[index + 1]

    def newton(point: Scalar, _: None) -> tuple[Scalar, None]:
        value, slope = jax.jvp(profile, (point,), (jnp.ones_like(point),))
        step = (value - level) / jnp.where(slope < 0, slope, -1.0)
        return jnp.clip(point - step, 2 * low - high, 2 * high - low), None

    return jax.lax.scan(newton, (low + high) / 2, length=5)[0]
