"""One model, solved by programs that every entry point shares, and that pass arrays.

1. `forms_of` turns the model into arrays. It is the only program that is compiled for each class.
2. `one_pass` finds the transition and its wall. It runs again more finely, for their errors.
3. Transport takes both passes, and the fermions' masses.

Under jit, vmap or grad the same steps are traced into one program instead.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from .._core.fields import is_concrete
from .._jax.options import runs_by_itself
from .._models.base import Potential
from .._models.plain import forms_of
from .._transition.result import Transition
from .._transition.transition import one_pass
from .._transport.networks.frameworks import Framework
from .arguments import own_profiles

_Out = TypeVar("_Out")
Passes = tuple[Transition, Transition]


def takes_stages(source: Any, *others: Any) -> bool:
    """Whether these arguments of a solve are one model's, with no transformation around them."""
    return isinstance(source, Potential) and is_concrete((source, others)) and runs_by_itself()


def in_stages(
    transport: Callable[..., _Out], model: Potential, framework: Framework, *others: Any
) -> tuple[Transition, _Out]:
    """The transition, and `transport(model, framework, *others, passes)`."""
    forms = forms_of(model)
    first = one_pass(forms.for_transition, np.array(False))
    second = first if np.isnan(first.v_w) else one_pass(forms.for_transition, np.array(True))
    passes = jax.device_get(tuple(dataclasses.replace(one, _steps=None) for one in (first, second)))
    # A user's species may read any coupling of the model.
    masses = model if own_profiles(framework) else forms.for_transport
    return first, transport(masses, framework, *others, passes)
