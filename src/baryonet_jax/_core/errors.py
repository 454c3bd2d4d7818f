"""The error for bad input, and the two warnings."""

import inspect
import warnings


class InputError(ValueError):
    """A value, option or file that cannot be used. The message names the cause and the fix."""


class ValidityWarning(UserWarning):
    """The equations were solved, but outside the range in which they describe the physics."""


class InputNotice(UserWarning):
    """The input was usable, but was read in a way that the user should know about."""


_LIBRARIES = ("baryonet_jax", "equinox", "jax", "contextlib", "functools")


def warn(text: str, category: type[Warning]) -> None:
    """Warn from the user's own line, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)
