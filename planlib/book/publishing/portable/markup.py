"""The book's MyST as the Markdown that every Jupyter host knows."""

import posixpath
import re
from collections.abc import Callable, Mapping
from html import escape
from pathlib import PurePosixPath
from urllib.parse import quote

# MathJax would pair two bare dollar signs, even escaped ones, but not across elements.
DOLLAR = r"<span>\$</span>"

# One pass from left to right, so that nothing inside code or a formula is taken for markup.
_TOKEN = re.compile(
    r"""
      ^(?P<fence>`{3,})(?P<language>.*)\n(?P<code>(?s:.*?))^(?P=fence)$
    | \$\$(?P<formula>(?s:.+?))\$\$(?:\ \((?P<label>[\w-]+)\))?
    | \\begin\{equation\*\}(?P<unnumbered>(?s:.+?))\\end\{equation\*\}
    | \{(?P<role>eval|eq)\}`(?P<argument>[^`]+)`
    | \{py:\w+\}`~[\w.]+\.(?P<name>\w+)`
    | (?P<ticks>`+).+?(?P=ticks)
    | (?P<dollar>\\\$)
    | \$(?:\\.|[^$\n])+\$
    | \]\((?P<page>[^)\s:\#]*)\#(?P<anchor>[^)\s]+)\)
    | ^:{3,}\{(?P<box>[\w-]+)\}(?P<title>.*)(?:\n:[\w-]+:.*)*
    | (?P<end>^:{3,}\ *$)
    | (?P<definition>\n:\ )
    """,
    re.MULTILINE | re.VERBOSE,
)


class Targets:
    """What a page can refer to: the equations and headings of all pages, given as Markdown."""

    def __init__(self, pages: Mapping[PurePosixPath, str]) -> None:
        self.equations: dict[str, str] = {}
        self.headings: dict[tuple[str, str], str] = {}
        for path, text in pages.items():
            chapter = re.match(r"(\d+)-", path.name)
            labels = [token["label"] for token in _TOKEN.finditer(text) if token["label"]]
            for count, label in enumerate(labels, start=1):
                self.equations[label] = f"{int(chapter[1])}.{count}" if chapter else str(count)
            for heading in re.findall(r"(?m)^#+ (.+)", text):
                # Sphinx makes an anchor in lower case without punctuation. Jupyter keeps both.
                anchor = heading.replace("`", "").strip().replace(" ", "-")
                self.headings[str(path), re.sub(r"[^\w-]", "", anchor.lower())] = quote(anchor)


def expressions(text: str) -> list[str]:
    """The expressions of the text's `eval` roles, in order."""
    found: list[str] = []
    for token in _TOKEN.finditer(text):
        found += [token["argument"]] if token["role"] == "eval" else []
        found += expressions(token["title"]) if token["title"] else []
    return found


def fold(title: str, body: str) -> str:
    """Markdown inside an HTML fold."""
    return f"{_fold_start(title)}\n{body}\n\n</details>"


def plain(
    text: str, path: PurePosixPath, targets: Targets, value: Callable[[str], str] = str
) -> str:
    """The text of the page at `path`, where `value` gives what an `eval` role shows."""
    ends: list[str] = []

    def convert(token: re.Match[str]) -> str:
        if token["language"] == "{eval-rst}":
            names = re.findall(r"auto\w+:: (\S+)", token["code"])
            calls = ", ".join(f'`help("{name}")`' for name in names)
            return calls and f"In a notebook, run {calls}."
        if token["language"] == "{glossary}":
            entries = re.sub(r"(?m)^(\S.*)\n +", r"**\1.** ", token["code"].strip())
            return plain(entries, path, targets, value)
        if token["name"]:
            return f"`{token['name']}`"
        if formula := token["formula"] or token["unnumbered"]:
            formula = re.sub(r"\\allowbreak\b ?", "", formula)  # some hosts print it in red
            tag = rf" \tag{{{targets.equations[token['label']]}}}" if token["label"] else ""
            return f"$$\n{formula.strip()}{tag}\n$$"
        if token["role"] == "eq":
            return f"({targets.equations.get(token['argument'], token['argument'])})"
        if token["role"] == "eval":
            escaped = re.sub(r"[\\`*_<\[\]|&]", r"\\\g<0>", value(token["argument"]))
            return escaped.replace("$", DOLLAR)
        if token["anchor"]:
            page = posixpath.normpath(path.parent / (token["page"] or path.name))
            anchor = targets.headings.get((page, token["anchor"]), token["anchor"])
            return f"]({token['page']}#{anchor})"
        if token["box"]:
            title = plain(token["title"].strip(), path, targets, value) or token["box"].capitalize()
            if token["box"] == "dropdown":
                ends.append("\n</details>")
                return _fold_start(title)
            ends.append("\n</blockquote>")
            return f"<blockquote>\n\n**{title}**\n"
        if token["end"] and ends:
            return ends.pop()
        return DOLLAR if token["dollar"] else " " if token["definition"] else token[0]

    return _TOKEN.sub(convert, text)


def _fold_start(title: str) -> str:
    html = re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(title, quote=False))
    return f"<details>\n<summary><b>{html}</b></summary>\n"
