"""Pointing out what a user's model meant for one of the optional methods, but nothing reads."""

import difflib
import functools
import inspect

from .._core.fields import is_ours, lineage

# The optional methods of each base class, and how many arguments they take.
_OPTIONAL = {
    "Potential": {"vacua": 0, "field_limits": 0}
    | dict.fromkeys(("higgs", "doublets", "V_today", "bottom_mass", "tau_mass"), 1),
    "Lagrangian": {"singlets": 1, "yukawas": 2, "other_fermions": 2, "counterterms": 2},
}
_ALIKE = 0.85  # the least similarity, by difflib's measure, at which a name looks misspelt
_REMEMBERED = 256  # classes. A notebook makes a new one each time that a cell runs.


@functools.lru_cache(maxsize=_REMEMBERED)
def misspelt(kind: type) -> tuple[str, ...]:
    """A sentence for each method with the arguments, and nearly the name, of an unwritten one."""
    optional = {k: v for base in lineage(kind) for k, v in _OPTIONAL.get(base, {}).items()}
    own = {k: v for base in kind.__mro__[::-1] if not is_ours(base) for k, v in vars(base).items()}
    ours = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    found = []
    for name, method in own.items():
        if inspect.isfunction(method) and not name.startswith("_") and name not in ours:
            count = len(inspect.signature(method).parameters) - 1
            unwritten = {k.lower(): k for k in optional if k not in own and optional[k] == count}
            for meant in difflib.get_close_matches(name.lower(), unwritten, n=1, cutoff=_ALIKE):
                found.append(
                    f"The package does not call {kind.__name__}.{name}. Did you mean "
                    f"{unwritten[meant]!r}? To keep the method for your own use, start its name "
                    "with an underscore."
                )
    if isinstance(own.get("field_limits"), list | tuple | property):
        found.append(
            f"{kind.__name__}.field_limits has no effect, since it is not a method. Write "
            "`def field_limits(self)`, and return the limits."
        )
    return tuple(found)
