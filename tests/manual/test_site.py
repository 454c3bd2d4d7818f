"""The site's pages are complete. `make site`, among the commands, checks their links."""

import re

import baryonet_jax as bj
from baryonet_jax._solve.citations.works import WORKS
from helpers import ROOT

DOCS = ROOT / "docs"


def test_every_public_name_is_on_one_reference_page():
    text = "\n".join(page.read_text("utf-8") for page in (DOCS / "reference").glob("*.rst"))
    listed = re.findall(r"(?m)^\.\. auto(?:data:: \S+\.|\w+:: )(\w+)$", text)
    assert sorted(listed) == sorted(set(bj.__all__) - {"__version__"})


def test_every_work_that_can_be_cited_is_in_the_bibliography():
    text = (DOCS / "bibliography.md").read_text("utf-8")
    assert [key for key, work in WORKS.items() if work.title not in text] == ["baryonet-jax"]
