"""The base class of every model."""

import abc
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact

from .._core.errors import InputError
from .._core.fields import NON_NEGATIVE, POSITIVE, Checked, Range, Scalar, is_ours, number
from .._numerics.descent import length

Fields = Float[Array, " field"]
MOST_FIELDS = 4


class Potential(Checked):
    """The base class of every model: a potential for scalar fields, and the top quark's mass.

    A model goes wherever a wall does, as in `eta_B`, `solve` and `scan`. The package then finds its
    first-order phase transition (see `transition`), builds the bubble's wall, and solves transport
    in the plasma just ahead of that. Unlike a wall's, a model's quantities are in GeV. `Singlet`
    and `Sextic` are built in.

    For a model of your own, subclass this. It may have one to four real scalar fields, with
    canonical kinetic terms and the Higgs field first. Declare its couplings as annotated
    attributes, as in a dataclass, and write three methods with `jax.numpy`:

    - `V`, the free energy density;
    - `top_mass`, the top quark's complex mass, whose varying CP phase makes the asymmetry;
    - `vacua`, rough positions of the broken phase and of the symmetric phase that precedes it.

    Two more, `higgs` and `V_today`, have defaults that suit most models. Every coupling can be
    scanned and differentiated. To give one a unit and a description, set it to
    `eqx.field(metadata={"unit": "GeV", "doc": "..."})`, where `eqx` is equinox. The parameters
    below are inherited by every model, and are given by keyword.

    Attributes
    ----------
    scalar_names : tuple of str, default ()
        A class attribute, such as ("h", "s"), with one name for each scalar field. The names label
        figures, and give a scan the columns `width_h`, `width_s` and `offset_s`, which repeat
        `width_0`, `width_1` and `offset_1`. Without names, the scalar fields are numbered.
    cutoffs : tuple of str, default ("Lambda",)
        A class attribute that names the couplings, in GeV, which weaken the CP violation as they
        grow. For these, `required_phase` and `minimal_phase` seek the largest size that gives the
        observed asymmetry, and not the smallest.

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
    ...
    ...     def vacua(self):
    ...         return [246.0, 0.0], [0.0, 110.0]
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
        "which is v_+, the speed of the plasma just ahead. Unless it is given, it is found in "
        "local equilibrium: that leaves out friction, and so gives an upper bound.",
    )
    T_n: Scalar | None = number(
        POSITIVE,
        default=None,
        unit="GeV",
        doc="The nucleation temperature, at which bubbles of the broken phase appear. Unless it "
        "is given, it is where S_3/T falls to nucleation_action.",
    )
    nucleation_action: Scalar = number(
        POSITIVE,
        default=140.0,
        doc="The value of S_3/T, a critical bubble's energy over the temperature, at which "
        "bubbles appear. It has no effect on a T_n that is given.",
    )
    T_max: Scalar = number(
        POSITIVE,
        default=400.0,
        unit="GeV",
        doc="The highest temperature at which to look for the transition.",
    )
    g: Scalar = number(
        NON_NEGATIVE, default=0.65, doc="The SU(2) gauge coupling, which sets the W's mass, g h/2."
    )

    @abc.abstractmethod
    def V(self, fields: Fields, T: Scalar) -> Scalar:
        """The free energy density, which every model must write.

        It is the whole of it, with the radiation's -g_* pi^2 T^4/90 for g_* light states, since the
        plasma's pressure is taken to be -V at a minimum. `one_loop` gives the one-loop terms.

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

    @abc.abstractmethod
    def vacua(self) -> tuple[ArrayLike, ArrayLike]:
        """Rough positions of the two phases of the transition, which every model must write.

        The searches for the minima start from these, so they need not be exact. Their length is the
        number of scalar fields.

        Returns
        -------
        broken : sequence of float, in GeV
            The scalar fields in the broken phase at T = 0, such as [246, 0].
        symmetric : sequence of float, in GeV
            Those in the symmetric phase, from which the transition starts, such as [0, 100].
        """

    def higgs(self, fields: Fields) -> Scalar:
        """The Higgs field h, which gives the W its mass g h/2 and so stops the sphalerons.

        By default it is the size of the first scalar field. With two doublets, return the root of
        the sum of their squares.

        Parameters
        ----------
        fields : array, in GeV
            The value of each scalar field at one point.

        Returns
        -------
        float, in GeV
            The Higgs field, which is 246 GeV today.
        """
        return jnp.abs(fields[0])

    def V_today(self, fields: Fields) -> Scalar:
        """The potential whose curvature gives the scalars' masses and mixing today.

        Only `electron_edm` reads it. By default it is `V` at T = 0. If that has the logarithm of a
        Goldstone boson's mass, whose curvature diverges, return the tree-level potential instead.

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
        return {}


def rough_vacua(model: Potential) -> Float[Array, "2 field"]:
    """`model.vacua()` as one array, with the broken phase first."""
    given = model.vacua()
    try:
        broken, symmetric = (jnp.atleast_1d(jnp.asarray(one, dtype=float)) for one in given)
        both = jnp.stack([broken, symmetric])
    except (TypeError, ValueError):
        both = jnp.zeros(())
    if both.ndim != 2 or not 1 <= both.shape[1] <= MOST_FIELDS:
        raise InputError(
            f"{type(model).__name__}.vacua must return the broken vacuum and then the symmetric "
            f"one, each with the same 1 to {MOST_FIELDS} fields, as in ([246, 0], [0, 100])."
        )
    return both


def scalar_names(model: Potential) -> tuple[str, ...]:
    """`model.scalar_names`, checked: a name for each scalar field, or none at all."""
    names, count = model.scalar_names, rough_vacua(model).shape[1]
    ours = is_ours(next(kind for kind in type(model).__mro__ if "scalar_names" in vars(kind)))
    if ours and len(names) != count:  # a subclass of a built-in model has added a field
        return ()
    words = isinstance(names, tuple | list) and all(
        isinstance(name, str) and name.isidentifier() for name in names
    )
    if not words or (names and not len(set(names)) == len(names) == count):
        raise InputError(
            f"{type(model).__name__}.scalar_names must be {count} different words, one for each "
            f'scalar field, as in ("h", "s") or ("h",), and not {names!r:.60}.'
        )
    return tuple(names)


def field_scale(model: Potential) -> Scalar:
    """A typical size of the scalar fields."""
    return jnp.max(length(rough_vacua(model)))


def check_methods(model: Potential) -> None:
    """Raise if a user's method does not return one number."""
    scalar_names(model)
    fields = rough_vacua(model)[0]
    returned = {
        "V": jax.eval_shape(lambda: model.V(fields, jnp.ones(()))),
        "higgs": jax.eval_shape(lambda: model.higgs(fields)),
        "top_mass": jax.eval_shape(lambda: model.top_mass(fields)),
    }
    for name, value in returned.items():
        kinds, wanted = ("fc", "one number") if name == "top_mass" else ("f", "one real number")
        if getattr(value, "shape", None) != () or value.dtype.kind not in kinds:
            raise InputError(
                f"{type(model).__name__}.{name} must return {wanted} for one set of "
                f"{fields.size} fields, not {value}. `fields` is an array, even with one field: "
                "the first is fields[0]."
            )
