"""The validity flags of a point or a batch, traceable and in words."""

from collections.abc import Collection
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int, Real

from .._core.fields import check_choice
from .._core.printing import in_words, known, text_of
from .._core.statuses import RESULTS
from .._plasma.rates.rates import Rates
from .._transport.networks.frameworks import Framework
from .flag_table import TABLE, Point


def flag_names() -> list[str]:
    return [flag.name for flag in TABLE]


def spell(bits: Real[ArrayLike, "..."], names: Collection[str] = ()) -> np.ndarray:
    """`packed_bits` as names with spaces between them, as files hold them. NaN has none.

    The `names` are those of `Flags`, unless they are given.
    """
    names = names or flag_names()
    distinct, index = np.unique(np.nan_to_num(np.asarray(bits)).astype(int), return_inverse=True)
    words = [" ".join(name for i, name in enumerate(names) if one >> i & 1) for one in distinct]
    return np.array(words, dtype=object)[index.ravel()].reshape(np.shape(bits))


class Flags(eqx.Module):
    """The ways in which a result may not describe the physics, at one point or at each of a batch.

    A flagged point may well have a solution: that is for its status, one of `RESULTS`, to say.
    `flags["thin_wall"]` and `flags.any()` are booleans for each point, and work under jit and vmap.
    Outside those, `"thin_wall" in flags` and `bool(flags)` ask about the whole batch.

    These are the flags. In them v is the plasma's speed just ahead of the wall (a wall's `v_w`),
    and xi is the Higgs field in the broken phase over the temperature T.

    - `thin_wall`: a width is below 2/T, so the source's expansion in gradients (WKB) fails.
    - `weak_transition`: a wall's xi is below 1, so sphalerons probably erase the asymmetry later.
      For a model, which includes that, the exponent W of the washout is above 0.1.
    - `fast_for_expansion`: v is above 0.1 in `FH04`, `FH06` or `FH06for2HDM`, which expand in it.
    - `unphysical_modes`: the number of moments is not one of 2, 6, 10, ...
    - `slow_particles`: with `Scattering` or `Boltzmann`, over 20% of eta_B comes from particles
      that cross the wall too slowly for the WKB source.
    - `unbalanced_weights`: a reaction's constant weights do not suit its species' densities, so it
      does not conserve charge.
    - `slow_for_network`: v is below 0.08 or 0.02 xi^2 with `network="paper"`, which leaves out
      reactions that then matter.
    - `ignored_phase`: the CP phase of the bottom or the tau varies, but has no effect.
    - `faster_than_equilibrium`: a model's given `v_w` would make the plasma lose entropy.
    - `slow_for_resolution`: v is below 0.07 with `network="standard_model"` and a `resolution`
      below 0.75.
    - `needs_doublets`: a model has several Higgs doublets, but no method `doublets`.
    - `against_hint`: a model's history ends in another vacuum than its `vacua` names, or takes a
      mirror image of those phases, which has the other sign of eta_B.
    - `heavy_for_expansion`: a mass is above 5 T in `Scattering`, whose basis then converges slowly.
    - `far_from_equilibrium`: with friction, the top's delta f in the wall is over half of its
      equilibrium distribution f.
    - `nonlinear_collisions`: collisions that are linear in delta f may put the friction off by over
      10%.
    - `rare_collisions`: with friction, the wall's width times T and `collision_strength` is below
      1.5, so the speed converges slowly.
    - `stalls`: a model's transition reheats the plasma to T_c, where its walls slow down.
    - `beyond_cutoff`: a scalar field or the temperature is above the scale of an operator, such as
      a model's `Lambda`.

    Attributes
    ----------
    names : list of str
        The flags that are raised at any point.
    measures : array
        For each flag, in the order above along the last axis, the number that it tests, such as
        the narrowest width in 1/T, or -W for a model's `weak_transition`. One that does not apply
        has a value that raises nothing.
    packed_bits : int or array of int
        All flags of a point in one integer, with a bit for each in the order above.

    Examples
    --------
    >>> flags = bj.evaluate(bj.XSM(v_w=0.1, L_w=1.5, xi=1.0, s_over_Lambda=0.2), bj.CK()).flags
    >>> print(flags.names, flags["weak_transition"])
    ['thin_wall'] False
    """

    measures: Float[Array, "... flag"]

    @staticmethod
    def at(point: Point, exists: Bool[ArrayLike, ""]) -> "Flags":
        """A point that does not exist, such as one with a negative width, has no flags."""
        measures = []
        for flag in TABLE:
            harmless, value = float(np.clip(0.0, *flag.valid.closed)), flag.measure(point)
            measures.append(harmless if value is None else jnp.where(exists, value, harmless))
        return Flags(jax.lax.stop_gradient(jnp.asarray(measures, dtype=float)))

    @property
    def _raised(self) -> Bool[Array, "... flag"]:
        low, high = np.transpose([flag.valid.closed for flag in TABLE])
        traced = isinstance(self.measures, jax.core.Tracer)
        measures: Any = self.measures if traced else np.asarray(self.measures)
        return (measures < low) | (measures > high)

    @property
    def packed_bits(self) -> Int[Array, "..."]:
        return (self._raised * 2 ** np.arange(len(TABLE))).sum(axis=-1)

    def __getitem__(self, name: str) -> Bool[Array, "..."]:
        check_choice("flag", name, flag_names())
        return self._raised[..., flag_names().index(name)]

    def __contains__(self, name: str) -> bool:
        return bool(self[name].any())

    def __bool__(self) -> bool:
        return bool(self._raised.any())

    def any(self) -> Bool[Array, "..."]:
        """Whether each point has any flag raised."""
        return self._raised.any(axis=-1)

    @property
    def names(self) -> list[str]:
        return [name for name in flag_names() if name in self]

    def __repr__(self) -> str:
        if known(self.measures) is None or np.shape(self.measures)[-1:] != (len(TABLE),):
            return f"Flags({text_of(self.measures)})"
        if self.measures.ndim == 1 or not self:
            return f"Flags({self.names})"
        counts = (f"{name} at {self[name].sum()} of {self[name].size}" for name in self.names)
        return f"Flags({', '.join(counts)})"

    def __pdoc__(self, **_: Any) -> Any:
        return in_words(repr(self))


def flags_of_run(solved: Any, result: RESULTS, framework: Framework, rates: Rates) -> Flags:
    """The flags of a point that has been solved, if there is a wall to raise them about."""
    wall = solved.network.wall
    exists = (result != RESULTS.invalid_parameter) & wall.was_found
    exists &= result != RESULTS.no_transition
    return Flags.at(Point(wall, framework, rates, getattr(solved, "slow_share", None)), exists)
