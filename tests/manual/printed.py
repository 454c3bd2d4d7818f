"""Every code block and command that the project prints, as found by a Markdown parser."""

import re
import shlex
from typing import NamedTuple

from markdown_it import MarkdownIt

from helpers import ROOT

PAGES = ["README.md"] + sorted(
    path.relative_to(ROOT).as_posix()
    for folder in ("docs", "benchmarks", "inference", "kernel_tables")
    for path in (ROOT / folder).glob("*.md")
)
PROGRAMS = ("baryonet-jax", "python", "make", "pip", ".venv/bin/pytest")


class Block(NamedTuple):
    page: str
    line: int  # of its first line of code, counted from 1
    language: str  # "" if it is indented, and "inline" if it stands within a sentence
    text: str


def blocks_of(page, text):
    for token in MarkdownIt().enable("table").parse(text):
        if token.type in ("fence", "code_block"):
            first = token.map[0] + 1 + (token.type == "fence")
            yield Block(page, first, token.info.strip(), token.content)
        for child in token.children or ():
            if child.type == "code_inline":
                yield Block(page, (token.map or [0])[0] + 1, "inline", child.content)


BLOCKS = [block for page in PAGES for block in blocks_of(page, (ROOT / page).read_text("utf-8"))]


def in_language(language):
    return [block for block in BLOCKS if block.language == language]


def is_command(line):
    return line.partition(" ")[0] in PROGRAMS and " " in line


def _without_comment(line):
    return re.sub(r"\s+#.*", "", line)


def command_groups():
    """Each run of commands that a reader would type in turn, once.

    A command within a sentence, or in a run file's comments, counts if it names a file.
    """
    groups = [
        tuple(map(_without_comment, block.text.strip().splitlines()))
        for block in in_language("")
        if is_command(block.text)
    ]
    listed = {line for group in groups for line in group}
    mentions = [block.text for block in in_language("inline")]
    for path in sorted([*ROOT.glob("examples/*.toml"), *ROOT.glob("inference/*.toml")]):
        mentions += re.findall(r"(?m)^#\s+(.*)", path.read_text("utf-8"))
    for line in mentions:
        if not is_command(line) or line in listed:
            continue
        if any(word.endswith((".toml", ".py")) for word in shlex.split(line)):
            groups.append((line,))
    return list(dict.fromkeys(groups))
