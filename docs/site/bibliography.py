"""The bibliography, from the works that `bibtex` can cite."""

import re

from baryonet_jax._solve.citations.works import WORKS


def _names(authors):
    plain = re.sub(r"[{}]", "", re.sub(r'\\"(.)', "\\1\N{COMBINING DIAERESIS}", authors))
    return plain.replace(" and ", "; ").replace("; others", " and others")


def _row(work):
    if isinstance(work.place, str):
        place = f"[arXiv:{work.place}](https://arxiv.org/abs/{work.place})"
    else:
        place = ", ".join(work.place.values())
    return f"| {_names(work.authors)}, *{work.title}* ({work.year}), {place} | {work.use} |"


def _add_works(app, name, source):
    if name == "docs/reference/bibliography":
        rows = ["| work | used for |", "| --- | --- |", *map(_row, WORKS.values())]
        source[0] += "\n" + "\n".join(rows)


def setup(app):
    app.connect("source-read", _add_works)
    return {"parallel_read_safe": True}
