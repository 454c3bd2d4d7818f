"""Matching a word that a user wrote to the names that we know."""

import difflib
from collections.abc import Collection

from .errors import InputError


def suggest(word: str, known: Collection[str]) -> str:
    """The end of an error message: the nearest known word, and all of them."""
    close = difflib.get_close_matches(word.lower(), [name.lower() for name in known], n=1)
    nearest = [name for name in known if name.lower() in close]
    hint = f"Did you mean {either(nearest)}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(known)}."


def either(names: Collection[str]) -> str:
    return " or ".join(map(repr, names))


def spelt(word: str, known: Collection[str]) -> str | None:
    """The known name that `word` stands for, if any.

    An exact name always wins. Otherwise letter case is ignored, unless that leaves a choice.
    """
    word = word.strip()
    if word in known:
        return word
    alike = [name for name in dict.fromkeys(known) if name.lower() == word.lower()]
    if len(alike) > 1:
        raise InputError(f"{word!r} could be {either(alike)}. Write it with the exact letter case.")
    return alike[0] if alike else None
