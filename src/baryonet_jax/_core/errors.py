"""The error for bad input, and the two warnings."""

import inspect
import warnings


class InputError(ValueError):
    """A value, option or file that cannot be used. The message names the cause and the fix.

    It is a `ValueError`, and is raised as soon as the fault is known: usually when a wall, a
    model, a framework or the rates are built. A number that JAX is tracing, under jit or vmap,
    cannot raise. A bad one gives NaN and the status `invalid_parameter` of `RESULTS` instead.

    Examples
    --------
    >>> try:
    ...     bj.XSM(v_w=0.1, L_w=-5.0, xi=1.0, s_over_Lambda=0.2)
    ... except bj.InputError as error:
    ...     print(error)
    L_w = -5 is out of range: it must be ...
    """


class ValidityWarning(UserWarning):
    """A result is doubtful, or a search or a scan has none.

    Most often the equations were solved, but outside the range in which they describe the physics,
    as for a very thin wall. The result's `flags` then name the reason: see `Flags`. `evaluate`
    never warns, and under jit or vmap other functions cannot, so read `flags` there.

    Examples
    --------
    To stop at the first doubtful result:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=bj.ValidityWarning):
    ...     solution = bj.solve(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2), bj.CK())
    """


class InputNotice(UserWarning):
    """A warning that the input was usable, but was read in a way that you should check.

    For example, a column was converted from another unit, or a name matched only loosely.

    Examples
    --------
    To silence the notices once you have checked them:

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=bj.InputNotice):
    ...     wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    ...     data = bj.scan(wall, bj.CK(), points={"L_w": [5.0], "moments": [6]})
    """


_LIBRARIES = ("baryonet_jax", "equinox", "jax", "contextlib", "functools")


def warn(text: str, category: type[Warning]) -> None:
    """Give a warning that points at the user's own line, however deep in our code this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)
