"""The site's pages are complete. `make site`, among the commands, checks their links."""

import re

import baryonet_jax as bj
from helpers import ROOT

DOCS = ROOT / "docs"


def test_every_public_name_is_on_one_reference_page():
    text = "\n".join(page.read_text("utf-8") for page in (DOCS / "reference").glob("*.rst"))
    listed = re.findall(r"(?m)^\.\. auto(?:data:: \S+\.|\w+:: )(\w+)$", text)
    assert sorted(listed) == sorted(set(bj.__all__) - {"__version__"})


def test_every_page_that_the_source_names_exists():
    text = "\n".join(path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    named = set(re.findall(r"\b(?:docs|benchmarks)/[\w-]+\.md", text))
    assert named and not [page for page in named if not (ROOT / page).exists()]
