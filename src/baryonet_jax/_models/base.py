"""The base class of every model."""

import abc
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Complex, Float, Inexact

from .._core.errors import InputError, InputNotice, warn
from .._core.fields import (
    NON_NEGATIVE,
    POSITIVE,
    Checked,
    Range,
    Scalar,
    is_concrete,
    is_real,
    lineage,
    number,
    option,
)
from .._numerics.elementwise import squared
from .misspelt import misspelt

Fields = Float[Array, " field"]
_USUAL_ACTION = 140.0
_AT_ZERO = "what the scalars' masses and couplings are at T = 0"
# Today's Higgs field in GeV, and how far from it a model's may be, relatively. Loops move it.
OUR_HIGGS_FIELD, HIGGS_LEEWAY = 246.0, 0.2


class Potential(Checked):
    """The base class of every model: a potential for scalar fields, and the top quark's mass.

    A model goes wherever a wall does, as in `eta_B`, `solve` and `scan`. The package then finds its
    first-order phase transition (see `transition`), builds the bubble's wall, and solves transport
    in the plasma just ahead of that. Unlike a wall's, a model's quantities are in GeV. `Singlet`
    and `Sextic` are built in.

    For a model of your own, subclass this, or `Lagrangian` to have the one-loop terms derived for
    you. It may have one to eight real scalar fields, with canonical kinetic terms and the Higgs
    field first. Name them in `scalar_names`, declare the couplings as annotated attributes, as in a
    dataclass, and write two methods with `jax.numpy`:

    - `V`, the free energy density;
    - `top_mass`, the top quark's complex mass, whose varying CP phase makes the asymmetry.

    `higgs`, `V_today` and `vacua` have defaults that suit most models. Four more methods are used
    if you write them:

    - `doublets(self, fields)` returns the complex neutral component of each Higgs doublet of
      hypercharge +1/2, in GeV, scaled so that their squares add up to (246 GeV)^2 today. A model
      with several doublets needs it, since the CP phases depend on the gauge without it.
    - `bottom_mass(self, fields)` and `tau_mass(self, fields)` are like `top_mass`. Without them
      those masses are the Standard Model's.
    - `field_limits(self)` returns a pair (lowest, highest) for each scalar field, in GeV. No phase
      is sought beyond them, which suits an effective theory or a table.

    Every coupling can be scanned and differentiated. To give one a unit and a description, set it
    to `eqx.field(metadata={"unit": "GeV", "doc": "..."})`, where `eqx` is equinox. The parameters
    below are inherited by every model, and are given by keyword.

    Attributes
    ----------
    scalar_names : tuple of str, default ()
        A class attribute, such as ("h", "s"), with one name for each scalar field. The names label
        figures, and give a scan the columns `width_h`, `width_s` and `offset_s`, which repeat
        `width_0`, `width_1` and `offset_1`. Without names, `vacua` must say how many fields there
        are, and they are numbered.
    cutoffs : tuple of str, default ("Lambda",)
        A class attribute that names the couplings, in GeV, which weaken the CP violation as they
        grow. For these, `required_phase` and `minimal_phase` seek the largest size that gives the
        observed asymmetry, and not the smallest. A field or a temperature above one is flagged.

    Examples
    --------
    The Higgs field h and a singlet s, with two couplings left free. The class attributes are set
    with no annotation, which would turn them into couplings.

    >>> import jax.numpy as jnp
    >>> class TwoStep(bj.Potential):
    ...     scalar_names = ("h", "s")
    ...     cutoffs = ("f",)
    ...
    ...     portal: float
    ...     f: float
    ...
    ...     def V(self, fields, T):
    ...         h, s = fields
    ...         m2_h, m2_s = 0.44 * T**2 - 88.4**2, 0.40 * T**2 - 110.8**2
    ...         quartic = 0.129 * h**4 + s**4 + self.portal * h**2 * s**2
    ...         radiation = -107.75 * jnp.pi**2 / 90 * T**4
    ...         return (m2_h * h**2 + m2_s * s**2) / 2 + quartic / 4 + radiation
    ...
    ...     def top_mass(self, fields):
    ...         h, s = fields
    ...         return 0.7 * h * (1 + 1j * s / self.f)
    >>> model = TwoStep(portal=0.88, f=-500.0)
    >>> print(f"{model.V([246.0, 0.0], 0.0):.3e}")
    -1.183e+08
    """

    cutoffs: ClassVar[tuple[str, ...]] = ("Lambda",)
    scalar_names: ClassVar[tuple[str, ...]] = ()
    _many_kernels: ClassVar[bool] = True  # which `Program` compiles in its own way

    v_w: Scalar | None = number(
        Range(1e-3, 0.999),
        default=None,
        unit="c",
        doc="The wall's true speed, through the plasma far ahead of it. This is not a wall's v_w, "
        "which is v_+, the speed of the plasma just ahead. Unless it is given, it is found.",
    )
    friction: bool | None = option(
        None,
        (False, True),
        doc="Whether the wall's speed and profile are found with the top quark out of equilibrium, "
        "which slows the wall. By default they are, unless `v_w` is given. With False the plasma "
        "is in local equilibrium, which gives an upper bound on the speed.",
    )
    collision_strength: Scalar = number(
        POSITIVE,
        default=1.0,
        doc="With `friction`, a factor on the top's rate of QCD collisions. A larger one means "
        "less friction. Values from 1 to 2 are plausible.",
    )
    T_n: Scalar | None = number(
        POSITIVE,
        default=None,
        unit="GeV",
        doc="The nucleation temperature, at which bubbles of the broken phase appear. Unless it "
        "is given, it is found as `nucleation` says.",
    )
    nucleation: str | None = option(
        None,
        ("percolation", "rate", "action"),
        doc='How the transition is timed. With "percolation", T_n is where one bubble forms per '
        "horizon, and the wall is solved at T_p, where the bubbles have filled 29% of space. "
        '"rate" solves it at that T_n. With "action", T_n is where S_3/T falls to '
        'nucleation_action, and completion is not checked. By default it is "percolation", '
        "unless `T_n` or `nucleation_action` is given.",
    )
    nucleation_action: Scalar | None = number(
        POSITIVE,
        default=None,
        doc="The value of S_3/T, a critical bubble's energy over the temperature, at which "
        'bubbles appear with nucleation="action". It is then 140 unless it is given. It has no '
        "effect on a T_n that is given.",
    )
    T_max: Scalar = number(
        POSITIVE,
        default=400.0,
        unit="GeV",
        doc="The temperature at which the history starts, with the universe in the deepest phase.",
    )
    T_min: Scalar = number(
        NON_NEGATIVE,
        default=0.0,
        unit="GeV",
        doc="The temperature at which the history ends. Raise it if V is not known below it.",
    )
    profile: str | None = option(
        None,
        ("tanh", "field_equations"),
        doc='The shape of the wall: a "tanh" in each scalar field, or the solution of the '
        '"field_equations". By default it is the first where that is near the second, and '
        "otherwise the second. A model with several doublets always has the second.",
    )
    g: Scalar = number(
        NON_NEGATIVE, default=0.65, doc="The SU(2) gauge coupling, which sets the W's mass, g h/2."
    )
    light_masses: bool = option(
        True,
        (False, True),
        doc="Whether a bottom and a tau whose masses the model does not give have those of the "
        "Standard Model, 0.012 and 0.007 times the Higgs field. With False they have none.",
    )
    washout_ln_A: Scalar = number(
        default=6.6,
        doc="The logarithm of the prefactor A in the rate of the sphalerons that destroy baryons "
        "after the transition. Values from 4 to 9 are plausible.",
    )

    def __check_init__(self) -> None:
        for sentence in misspelt(type(self)):
            warn(sentence, InputNotice)
        strength = self.collision_strength
        check_options(self, is_concrete(strength) and np.any(np.asarray(strength) != 1))
        limits = self.T_min, self.T_max
        if is_concrete(limits) and all(map(is_real, limits)) and np.any(np.greater_equal(*limits)):
            raise InputError("T_min must be below T_max.")

    def all_in_range(self) -> Bool[Array, ""]:
        in_use = has_friction(self) | (self.collision_strength == 1)
        if timing(self) != "action":
            in_use &= target_action(self) == _USUAL_ACTION
        return super().all_in_range() & (self.T_min < self.T_max) & in_use

    @abc.abstractmethod
    def V(self, fields: Fields, T: Scalar) -> Scalar:
        """The free energy density, which every model must write.

        It is the whole of it, with the radiation's -g_* pi^2 T^4/90 for g_* light states, since the
        plasma's pressure is taken to be -V at a minimum, and its entropy -dV/dT. The Standard
        Model has g_* = 106.75. `one_loop` gives the one-loop terms.

        Parameters
        ----------
        fields : array, in GeV
            The value of each scalar field at one point, with the Higgs field first.
        T : float, in GeV
            The temperature.

        Returns
        -------
        float, in GeV^4
            The free energy density.
        """

    @abc.abstractmethod
    def top_mass(self, fields: Fields) -> Inexact[Array, ""]:
        """The top quark's complex mass, which every model must write.

        With the mass term -m tbar_L t_R + h.c., it is m = |m| exp(i theta). The change of the CP
        phase theta across the wall is the source of the asymmetry.

        Parameters
        ----------
        fields : array, in GeV
            The value of each scalar field at one point.

        Returns
        -------
        complex, in GeV
            The mass m.
        """

    def vacua(self) -> tuple[ArrayLike, ArrayLike] | None:
        """An optional hint: rough positions of two phases, from which searches also start.

        The history of the phases is worked out from the potential, so a hint does not choose the
        transition. It is needed only for a minimum beyond about 2 TeV, or one that is too narrow
        for a search from elsewhere to fall into. If the history contradicts it, that is flagged.

        Returns
        -------
        broken : sequence of float, in GeV
            The scalar fields in the broken phase at T = 0, such as [246, 0].
        symmetric : sequence of float, in GeV
            Those in the phase from which the transition starts, such as [0, 100].
        """
        return None

    def higgs(self, fields: Fields) -> Scalar:
        """The Higgs field h, which gives the W its mass g h/2 and so stops the sphalerons.

        By default it is the root of the sum of the squares of `doublets`, or in a model without
        that method, the size of the first scalar field.

        Parameters
        ----------
        fields : array, in GeV
            The value of each scalar field at one point.

        Returns
        -------
        float, in GeV
            The Higgs field, which is 246 GeV today.
        """
        if (doublets := doublets_at(self, fields)) is None:
            return jnp.abs(fields[0])
        return jnp.sqrt(jnp.sum(squared(doublets)) + 1e-100)

    def V_today(self, fields: Fields) -> Scalar:
        """The potential whose curvature gives the scalars' masses and mixing today.

        `constraints` and `electron_edm` read it. By default it is `V` at T = 0. If that has the
        logarithm of a Goldstone boson's mass, whose curvature diverges, return the tree-level
        potential instead.

        Parameters
        ----------
        fields : array, in GeV
            The value of each scalar field at one point.

        Returns
        -------
        float, in GeV^4
            The potential.
        """
        return self.V(fields, jnp.array(1e-3))  # not 0, since V may divide by T

    def unset_values(self) -> dict[str, Any]:
        """What each optional parameter stands for while it is None, if that is known at no cost."""
        return {"nucleation_action": _USUAL_ACTION}

    def has_fitted_terms(self) -> bool:
        """Whether V is built from fitted polynomials, whose rounding breaks its symmetries."""
        return False

    def prepared(self) -> Any:
        """An object with the same `V`, in which whatever the couplings alone fix is worked out."""
        return self

    def known_vacuum(self) -> Fields | None:
        """Today's scalar fields, if the model states them."""
        return None


def has_friction(model: Potential) -> bool:
    """`friction`, with its default worked out. A scan or a sampler may have set `v_w`."""
    return model.v_w is None if model.friction is None else model.friction


def timing(model: Potential) -> str:
    """`nucleation`, with its default worked out."""
    by_action = model.T_n is not None or model.nucleation_action is not None
    return model.nucleation or ("action" if by_action else "percolation")


def target_action(model: Potential) -> Scalar | float:
    """`nucleation_action`, with its default."""
    return _USUAL_ACTION if model.nucleation_action is None else model.nucleation_action


def check_options(model: Potential, sets_strength: Any = False) -> None:
    """Raise if a parameter is given, scanned or sampled that would have no effect."""
    if model.friction and model.v_w is not None:
        raise InputError("friction=True finds the wall's speed, so it takes no v_w. Leave one out.")
    if sets_strength and not has_friction(model):
        raise InputError(
            "collision_strength has no effect without friction. Leave out v_w and friction=False."
        )
    action = target_action(model)
    sets_action = is_concrete(action) and np.any(np.asarray(action) != _USUAL_ACTION)
    if timing(model) != "action" and (sets_action or model.T_n is not None):
        raise InputError(
            f'nucleation="{model.nucleation}" finds T_n from the rate at which bubbles '
            "appear, so it takes no T_n and no nucleation_action. Leave one of them out."
        )


def require_model(model: Any, what: str, lacks: str = _AT_ZERO) -> None:
    """Raise unless `model` is a `Potential`. `lacks` is what a wall does not say."""
    if isinstance(model, type):
        raise InputError(f"{what} needs a model with its couplings: write {model.__name__}(...).")
    if not isinstance(model, Potential):
        if isinstance(getattr(model, "model", None), Potential):
            raise InputError(f"{what} needs the model, and not its solution: give solution.model.")
        raise InputError(
            f"{what} needs a model, such as Singlet(...), not {type(model).__name__}. "
            f"A wall does not say {lacks}."
        )


def optional(model: Potential, name: str, *args: Any) -> Any:
    """What an optional method returns, or None. A user's coupling may have the same name."""
    method = getattr(model, name, None)
    return method(*args) if callable(method) else None


def doublets_at(model: Potential, fields: Fields) -> Complex[Array, " doublet"] | None:
    """`model.doublets(fields)` as one array, if the model has that method."""
    doublets = optional(model, "doublets", fields)
    return None if doublets is None else jnp.atleast_1d(jnp.asarray(doublets, dtype=complex))


def physics_of(model: Potential) -> list[str]:
    """The names under which the works that a model's wall rests on are listed."""
    speed = "friction" if has_friction(model) else "local equilibrium"
    return [*lineage(type(model)), *[speed] * (model.v_w is None)]
