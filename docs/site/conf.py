"""Sphinx's settings for `make site`. The pages are the repository's own Markdown files."""

import shutil
import sys
from pathlib import Path

from baryonet_jax import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "baryonet-jax"
release, copyright = __version__, "The baryonet-jax developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
extensions += ["bibliography", "equations", "reference_pages"]
html_theme, html_show_sourcelink, html_math_renderer = "furo", False, "equations"
html_static_path, html_css_files = ["static"], ["site.css"]

SIDEBAR = {
    "Start": "tutorial publish faq glossary",
    "Guides": "potentials loops walls own-walls networks constraints waves search scans inference "
    "run-files frameworks ../inference/README",
    "Reference": "api reference/solving reference/models reference/walls reference/own-walls "
    "reference/frameworks reference/rates reference/searches reference/uncertainty "
    "reference/scans reference/inference reference/today reference/figures reference/errors "
    "tables files reference/bibliography ../CHANGELOG",
    "Background": "transition conventions method performance",
    "Development": "contributing ../benchmarks/README ../benchmarks/paper_figures "
    "../tests/reference/README ../kernel_tables/README",
}
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*", "*/README.md"]
include_patterns += ["tests/reference/README.md", "benchmarks/*.md", "CHANGELOG.md"]
exclude_patterns = [".*", "site", "src"]
myst_heading_anchors, highlight_language, smartquotes = 3, "none", False
myst_enable_extensions, myst_fence_as_directive = ["dollarmath"], ["math"]

default_role, add_module_names, toc_object_entries_show_parents = "py:obj", False, "hide"
autodoc_typehints, autodoc_preserve_defaults, autodoc_member_order = "none", True, "bysource"
napoleon_use_param, napoleon_use_rtype = False, False
napoleon_custom_sections = [("Attributes", "params_style")]  # so that "low, high" is one entry
napoleon_google_docstring, maximum_signature_line_length = False, 1000


def _add_sidebar(app, name, source):
    for group, pages in SIDEBAR.items() if name == root_doc else ():
        paths = (f"docs/{page}".removeprefix("docs/../") for page in pages.split())
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {group}", *paths, "```"])


def _add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _add_sidebar)
    app.connect("build-finished", _add_index)
