"""What `transition` returns."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._core.errors import InputError
from .._core.fields import Scalar, is_concrete
from .._core.printing import Printed, with_unit
from .._core.statuses import RESULTS
from .._models.base import Fields, Potential
from .._models.declared import scalar_names
from .flow.fluids import Fluids
from .moving import Friction
from .steps import Step, Steps
from .wall.shape import Series, Shape

_STORED = ("T_c", "T_n", "alpha", "beta_over_H", "v_J", "v_w", "v_plus", "T_plus")
_TIMED = ("T_p", "T_f")
_LATER = ("T_minus", "T_reheat", "h_over_T", "dilution", "washout")
_SHAPES, _SIDES = ("width", "offset"), ("ahead", "behind")
_IN_GEV = (
    "T_c",
    "T_n",
    *_TIMED,
    "T_star",
    "T_plus",
    "T_minus",
    "T_reheat",
    "sphaleron_energy",
    "broken",
    "symmetric",
    "behind",
    "ahead",
)


class Bubbles(NamedTuple):
    """What gravitational waves need of a `Transition`. It has one shape for every model."""

    result: RESULTS
    fluids: Fluids
    speeds: tuple[Scalar, Scalar, Scalar]  # v_w, v_plus and v_minus
    T_sides: tuple[Scalar, Scalar]  # T_plus and T_minus
    separation: Scalar | None  # R_* T, unless the transition is timed by its action
    T_star: Scalar
    alpha: Scalar
    beta_over_H: Scalar
    T_reheat: Scalar
    dilution: Scalar
    stall: Scalar


class Transition(Printed, eqx.Module):
    """A model's phase transition and the wall of its bubbles, as `transition` returns them.

    A `Solution` of a model holds one too. If a step failed, `result` says why, and whatever that
    step and those after it would give is NaN. Each array has one entry for each scalar field.

    The numbers are those of the step that turns the Higgs field on, and `steps` lists every step.
    The broken phase is behind the wall, at z < 0. `fields` gives the scalar fields across it. For a
    tanh profile, with z in 1/GeV, they are

        behind + (ahead - behind) (1 + tanh(z/widths + offsets))/2

    Attributes
    ----------
    T_c : float, in GeV
        The critical temperature, at which the two phases have the same free energy.
    T_n : float, in GeV
        The nucleation temperature, at which bubbles of the broken phase appear.
    T_p, T_f : float, in GeV
        The temperatures of percolation and of completion, at which 71% and 1% of space are left in
        the old phase. They are NaN if the transition is timed by its action, or by a given T_n.
    T_star : float, in GeV
        The temperature of the plasma far ahead of the wall, at which the wall is solved. It is T_p
        by default, and T_n with any other `nucleation`.
    beta_over_H : float
        The transition's rate over the Hubble rate: T d(S_3/T)/dT at T_star, where S_3 is the energy
        of a critical bubble.
    alpha : float
        The transition's strength at T_star: the difference of (e - 3p)/4 between the two phases,
        over 3/4 of the symmetric phase's e + p. Here e is the energy density and p the pressure.
    broken, symmetric : array, in GeV
        The scalar fields in the broken phase and in the symmetric phase, at T_star.
    v_J : float, in units of c
        The Jouguet speed. A faster wall is a detonation, which meets the plasma at rest. A slower
        one heats the plasma ahead of it, and sets it moving. If the broken phase ends below the
        temperature that such a wall would leave, it is found from the sound speeds at `T_star`.
    v_w : float, in units of c
        The wall's true speed, through the plasma far ahead of it.
    v_plus, v_minus : float, in units of c
        The plasma's speed in the wall's frame, just ahead of the wall and just behind it. The
        transport equations use `v_plus`, which is what a `Wall` calls v_w.
    T_plus, T_minus : float, in GeV
        The temperature just ahead of the wall, which the transport equations use, and just behind.
    g_star : float
        The plasma's number of states just ahead of the wall: its entropy density over
        2 pi^2 T_plus^3/45. eta_B is divided by that entropy, unless `Rates` has a `g_star`.
    behind, ahead : array, in GeV
        The scalar fields in the broken phase at `T_minus`, and in the symmetric one at `T_plus`.
    widths : array, in 1/GeV
        The wall's thickness in each scalar field. If the field equations were solved, this and
        the offset are those of a similar tanh.
    offsets : array
        Each scalar field's shift from the Higgs field's wall, in its own width. The first is 0.
    T_reheat : float, in GeV
        The temperature of the broken phase once it has taken up the transition's heat.
    dilution : float
        The entropy density before the transition, over that after it. eta_B falls by this factor.
    stall : float
        The e-folds of expansion for which the transition stalls at T_c, if its heat would take
        the plasma above that. Otherwise 0.
    h_over_T : float
        The Higgs field over the temperature, in the broken phase at `T_reheat`.
    sphaleron_energy : float, in GeV
        The energy of the sphaleron there, from the model's own potential.
    washout : float
        W: from then on sphalerons leave the share exp(-W) of the baryons. It is uncertain by a
        factor of about 12 either way, which is the range of the model's `washout_ln_A`.
    departure : float
        With friction, the top's delta f over its equilibrium distribution f, each weighted as in
        the pressure on the wall. Above 0.5 it is flagged. Without friction it is NaN.
    nonlinearity : float
        With friction, an estimate of the friction's relative error from collisions that are linear
        in delta f. Above 0.1 it is flagged. Without friction it is NaN.
    result : RESULTS
        The status, which is `RESULTS.successful` if there is a wall. `status_name` gives its name.

    Examples
    --------
    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    >>> transition = bj.transition(model)
    >>> print(transition.T_n < transition.T_plus, transition.v_plus < transition.v_w)
    True True
    """

    T_c: Scalar
    T_n: Scalar
    T_p: Scalar
    T_f: Scalar
    T_star: Scalar
    beta_over_H: Scalar
    alpha: Scalar
    broken: Fields
    symmetric: Fields
    v_J: Scalar
    v_w: Scalar
    v_plus: Scalar
    v_minus: Scalar
    T_plus: Scalar
    T_minus: Scalar
    g_star: Scalar
    behind: Fields
    ahead: Fields
    widths: Fields
    offsets: Fields
    T_reheat: Scalar
    dilution: Scalar
    stall: Scalar
    h_over_T: Scalar
    sphaleron_energy: Scalar
    washout: Scalar
    result: RESULTS
    _fluids: Fluids = eqx.field(repr=False)
    _separation: Scalar | None = eqx.field(repr=False)
    _series: Series | None = eqx.field(repr=False)
    _friction: Friction | None = eqx.field(repr=False)
    _steps: Steps | None = eqx.field(repr=False)
    _doubts: dict[str, Array] = eqx.field(repr=False)  # what the validity flags need to know
    _universe: RESULTS = eqx.field(repr=False)

    @property
    def steps(self) -> list[Step]:
        """Every step that the universe takes as it cools, in order. Read it outside jit and vmap.

        A crossover has no temperature of its own, and is not listed. These numbers are interpolated
        between those of the search, to about 0.1%, and have no derivatives.

        Returns
        -------
        list of named tuples
            Each has the `order`, which is 1 for a step by bubbles and 2 for a continuous one; the
            temperature `T` at which it happens and its `T_c`, in GeV; the scalar fields `before`
            and `after` it, in GeV; and `makes_baryons`, which marks the step that has the wall.
        """
        if self._steps is None or not is_concrete(self._steps) or jnp.ndim(self.T_c):
            raise InputError("`steps` lists the steps of one model, outside jit, vmap and grad.")
        return self._steps.listed()

    def fields(self, z: ArrayLike) -> Float[Array, "... field"]:
        """The scalar fields across the wall.

        Parameters
        ----------
        z : float or array, in 1/GeV
            The position across the wall. The broken phase is at z < 0.

        Returns
        -------
        array, in GeV
            It has the axes of `z`, and then one for the scalar fields.
        """
        shape, vacua = self.wall_shape(), jnp.stack([self.behind, self.ahead])
        return jnp.vectorize(lambda z: shape.fields(vacua, z), signature="()->(n)")(jnp.asarray(z))

    def temperature(self, z: ArrayLike) -> Float[Array, "..."]:
        """The plasma's temperature across a wall with friction.

        It is interpolated between the points at which the wall was solved. These reach about 20
        widths to each side, where the top may not yet be back in equilibrium.

        Parameters
        ----------
        z : float or array, in 1/GeV
            The position across the wall. The broken phase is at z < 0.

        Returns
        -------
        array, in GeV
            It has the shape of `z`.

        Raises
        ------
        InputError
            If the model has no friction.
        """
        if self._friction is None:
            raise InputError("T(z) is kept only for a model with friction.")
        return jnp.interp(jnp.asarray(z, dtype=float), self._friction.z, self._friction.T)

    @property
    def departure(self) -> Scalar:
        return self.v_w * jnp.nan if self._friction is None else self._friction.departure

    @property
    def nonlinearity(self) -> Scalar:
        return self.v_w * jnp.nan if self._friction is None else self._friction.nonlinearity

    def bubbles(self) -> Bubbles:
        sides = (self.v_w, self.v_plus, self.v_minus), (self.T_plus, self.T_minus)
        rest = (getattr(self, name) for name in Bubbles._fields[5:])
        return Bubbles(self.result, self._fluids, *sides, self._separation, *rest)

    def wall_shape(self) -> Shape:
        return Shape(self.widths, self.offsets, self._series)

    def status_for_baryons(self) -> RESULTS:
        """`result`, or if that is a success, whether the vacuum and the plasma are like ours."""
        return RESULTS.where(self.result == RESULTS.successful, self._universe, self.result)

    def doubt(self, flag: str) -> Scalar | None:
        """The number that the validity flag of this name tests, or None if it does not apply."""
        return self._doubts.get(flag)

    def _entries(self) -> dict[str, Any]:
        units = dict.fromkeys(_IN_GEV, "GeV") | {"widths": "/GeV"}
        entries = super()._entries() | {k: with_unit(getattr(self, k), v) for k, v in units.items()}
        if is_concrete(self) and np.isnan(self.T_p).all():
            entries = {k: v for k, v in entries.items() if k not in ("T_star", *_TIMED)}
        if self._friction is not None:
            entries |= {"departure": self.departure, "nonlinearity": self.nonlinearity}
        return entries

    def numbers(self, timed: bool = False) -> dict[str, Scalar]:
        """What a scan stores. With `timed`, that includes T_p and T_f."""
        each_field = [*jnp.moveaxis(self.widths, -1, 0), *jnp.moveaxis(self.offsets, -1, 0)[1:]]
        values = [*(getattr(self, name) for name in _STORED), *each_field]
        values += [getattr(self, name) for name in _TIMED * timed + _LATER]
        values += [*jnp.moveaxis(self.ahead, -1, 0), *jnp.moveaxis(self.behind, -1, 0)]
        return dict(zip(number_names(self.widths.shape[-1], timed), values, strict=True))


def _each(prefixes: tuple[str, ...], fields: int) -> list[tuple[str, int]]:
    """Each of these numbers of each scalar field. The first field has no offset."""
    return [(one, i) for one in prefixes for i in range(one == "offset", fields)]


def number_names(fields: int, timed: bool) -> list[str]:
    shapes, sides = ([f"{one}_{i}" for one, i in _each(two, fields)] for two in (_SHAPES, _SIDES))
    return [*_STORED, *shapes, *_TIMED * timed, *_LATER, *sides]


def named_numbers(model: Potential) -> dict[str, str]:
    """For a model that names its scalar fields: "width_1" for "width_s", and so on."""
    names = scalar_names(model)
    return {f"{one}_{names[i]}": f"{one}_{i}" for one, i in _each(_SHAPES + _SIDES, len(names))}
