"""Turning flags into warnings and counts."""

import collections
from collections.abc import Container, Mapping

import numpy as np

from .._core.errors import ValidityWarning, warn
from .._core.fields import is_concrete
from .._transport.networks.frameworks import Framework
from . import flags as defined
from .flags import Flags


def findings(flags: Flags, framework: Framework) -> dict[str, str]:
    """What is wrong at one point, for each flag that is raised."""
    return {
        flag.name: flag.describe(value, type(framework).__name__)
        for flag, value in zip(defined.TABLE, np.asarray(flags.measures), strict=True)
        if flag.name in flags
    }


def warn_about_point(flags: Flags, framework: Framework) -> None:
    """One warning for each flag that is raised. Under jit or vmap that is unknown, so none."""
    sentences = findings(flags, framework) if is_concrete(flags) and flags else {}
    for flag in defined.TABLE:
        if flag.name in sentences:
            warn(f"{sentences[flag.name]} {flag.advice}", ValidityWarning)


def count_flags(words: np.ndarray) -> dict[str, int]:
    """How many points have each flag, given each point's names with spaces between them."""
    counts: collections.Counter[str] = collections.Counter()
    for names, count in collections.Counter(words.flat).items():
        counts.update(dict.fromkeys(names.split(), count))
    return dict(counts)


def warn_about_many(
    words: np.ndarray,
    noun: str,
    details: Mapping[str, str] | None = None,
    only: Container[str] | None = None,
) -> None:
    """One warning for each flag, with its count and any sentence in `details`.

    `words` has each point's flags with spaces between them, and `noun` says what the points are,
    such as "draws". If `only` is given, other flags are passed over.
    """
    counts = count_flags(words)
    for flag in defined.TABLE:
        if (count := counts.get(flag.name)) and (only is None or flag.name in only):
            head = (
                f"{count:,} of {words.size:,} {noun} {'is' if count == 1 else 'are'} "
                f"flagged {flag.name} ({flag.summary})."
            )
            parts = head, (details or {}).get(flag.name), flag.advice
            warn(" ".join(filter(None, parts)), ValidityWarning)
