"""Docstrings as reference pages, and links to them from the guides."""

import re

from docutils import nodes
from sphinx import addnodes

import baryonet_jax as bj

_CALL = re.compile(r"(?:bj\.)?(\w+)(?:\(.*\))?")
_PRIVATE = re.compile(r"(?:, |(?<=\())_\w+(?:=[^,)]*)?")
_SPECIAL = re.compile(r"(`[^`]*`)|([|*]|_\b)")


def _as_restructured_text(app, kind, name, value, options, lines):
    """A docstring is plain text, in which |x| and T_+ are physics and formulas are indented."""
    converted, verbatim = [], False
    for before, line in zip(["", *lines], lines, strict=False):
        opening = not any(one.startswith("---") for one in converted)
        if opening and line.startswith("    ") and not before and not verbatim:
            converted, verbatim = [*converted, "::", ""], True
        verbatim = line.startswith(">>>") or (verbatim and bool(line))
        if not (verbatim or re.match(r"\*+\w+( :|$)", line)):
            line = _SPECIAL.sub(lambda part: part[1] or f"\\{part[2]}", line)
            line = re.sub(r"^(?=[A-Z]\. )", r"\\", line)  # an author's initial starts no list
        converted.append(line)
    lines[:] = converted


def _hide_private_arguments(app, kind, name, value, options, signature, annotation):
    return signature and _PRIVATE.sub("", signature).replace("(, ", "("), annotation


def _link_to_reference(app, tree):
    """Make a link of each public name that a guide has in backticks."""
    for literal in list(tree.findall(nodes.literal)):
        call, parent = _CALL.fullmatch(literal.astext()), literal.parent
        linked = isinstance(parent, nodes.reference | nodes.title | addnodes.pending_xref)
        if call and call[1] in bj.__all__ and not linked:
            link = addnodes.pending_xref(
                "", literal.deepcopy(), refdomain="py", reftype="obj", refspecific=True
            )
            link["reftarget"], link["py:module"] = call[1], "baryonet_jax"
            literal.replace_self(link)


def setup(app):
    app.connect("autodoc-process-docstring", _as_restructured_text, priority=100)
    app.connect("autodoc-process-signature", _hide_private_arguments)
    app.connect("doctree-read", _link_to_reference)
    return {"parallel_read_safe": True}
