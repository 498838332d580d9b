"""The manual's pages: their fenced blocks, the commands in those, their links and their anchors."""

import re
import shlex
from functools import cache
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted(
    path.relative_to(ROOT).as_posix()
    for pattern in ("README.md", "samples/README.md", "docs/**/*.md")
    for path in ROOT.glob(pattern)
)
_LOOP = re.compile(r"^for (\w+) in (.+); do\n((?s:.*?))^done$", re.MULTILINE)


class Step(NamedTuple):
    """A command, or a whole block of anything else."""

    page: str
    language: str
    text: str

    @property
    def words(self):
        return shlex.split(self.text, comments=True)

    @property
    def status(self):
        stated = re.search(r"# exits with (\d)", self.text)
        return int(stated[1]) if stated else 0

    def __str__(self):
        return f"{self.page}: {self.text}"


def steps_of(page):
    for block in _tokens(page):
        if block.type not in ("fence", "code_block"):
            continue
        if block.info == "sh":
            lines = _LOOP.sub(_unrolled, block.content.replace("\\\n", " ")).splitlines()
            yield from (Step(page, "sh", line.strip()) for line in lines if shlex.split(line, comments=True))
        else:
            yield Step(page, block.info, block.content)


def links_of(page):
    inline = (child for token in _tokens(page) for child in token.children or ())
    return [address for child in inline if (address := child.attrGet("href") or child.attrGet("src"))]


def anchors_of(page):
    """Returns the anchors of a page's headings, as GitHub makes them."""
    tokens, anchors = _tokens(page), []
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            title = "".join(child.content for child in tokens[place + 1].children)
            anchors.append(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-"))
    return {
        f"{anchor}-{repeats}" if (repeats := anchors[:place].count(anchor)) else anchor
        for place, anchor in enumerate(anchors)
    }


@cache
def _tokens(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text(encoding="utf-8"))


def _unrolled(loop):
    name, values, body = loop.groups()
    return "".join(body.replace(f"${name}", value) for value in values.split())
