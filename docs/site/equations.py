"""Equations as drawings, so that they need no script, font or network, and subscripts in prose."""

import html
import re

import ziamath
from docutils import nodes

# A symbol's subscript or superscript, as the Markdown has it: v_w, T_+, u_(N-1) or K_0^a.
_SCRIPT = re.compile(
    r"(?<=(?<![A-Za-z_.])[A-Za-zΑ-Ωα-ω])_([A-Za-z0-9]{1,3}(?![A-Za-z0-9_])|[-+*]|\([\w+-]+\))"
    r"|(?<=\w)\^(\w\b|\([\w+-]+\))"
)
ziamath.config.svg2 = False  # which would give each drawing's glyphs the same identifiers


def _write(translator, node):
    inline = not isinstance(node, nodes.math_block)
    latex = " ".join(node.astext().split()).replace("{aligned}", "{align*}")
    drawing = ziamath.Latex(latex, size=18, color="currentColor", inline=inline)
    style = f' style="vertical-align: {drawing.getyofst():.1f}px"' * inline
    label = f'role="img" aria-label="{html.escape(latex)}"'
    kind = "equation-inline" if inline else "equation-block"
    translator.body.append(f'<span class="{kind}" {label}{style}>{drawing.svg()}</span>')
    raise nodes.SkipNode


def _set_scripts(app, tree):
    """Only in the guides: in a docstring, v_w is the name of an argument."""
    if "reference/" in app.env.docname:
        return
    for text in list(tree.findall(nodes.Text)):
        if isinstance(text.parent, nodes.paragraph | nodes.strong | nodes.emphasis):
            parts = _SCRIPT.split(text.astext())
            kinds = nodes.inline, nodes.subscript, nodes.superscript
            pieces = [
                kinds[i % 3](text=part.strip("()") if i % 3 else part)
                for i, part in enumerate(parts)
                if part
            ]
            if len(parts) > 1:
                text.parent.replace(text, pieces)


def setup(app):
    app.add_html_math_renderer("equations", (_write, None), (_write, None))
    app.connect("doctree-read", _set_scripts)
    return {"parallel_read_safe": True}
