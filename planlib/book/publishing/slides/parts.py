"""What a line such as `@listing margins | lines 2-5` takes from a built page."""

import re
from collections.abc import Iterator
from copy import copy

from bs4 import Tag
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from planlib.book.publishing.figure_files import figures_in, svg_of
from planlib.core.errors import InputError
from planlib.core.inputs import checks

# Each kind of part, with its options. For those that keep some of the part: what they count.
KINDS = {
    "figure": {"panels": "", "title": "", "no title": ""},
    "result": {"items": "li", "blocks": ":scope > :not(.admonition-title)"},
    "equation": {},
    "table": {"rows": "tbody tr", "columns": "tr > *"},
    "listing": {"lines": ""},
    "code": {"lines": ""},
    "output": {"lines": ""},
}


def _candidates(kind: str, article: Tag) -> Iterator[tuple[str, str, Tag | str]]:
    """Each part of a kind: its name, the text by which it can be found too, and the part."""
    if kind == "figure":
        for number, picture in figures_in(article).items():
            yield number, "", picture.find_parent("form") or picture
    elif kind == "result":
        for box in article.select("div.result"):
            yield box.text.strip().removeprefix("Result ").partition(":")[0], "", box
    elif kind == "equation":
        for formula in article.select("div.math"):
            tex = re.sub(r"\\(begin|end)\{(equation\*|split|aligned)\}|\\[][]", "", formula.text)
            label = str(formula.get("id", "")).removeprefix("equation-")
            yield label or " ".join(tex.split())[:40], tex, formula
    elif kind == "listing":
        for block in article.find_all("pre"):
            for function in re.findall(r"(?m)^def .*\n(?:[ )].*\n|\n)*", block.text):
                yield function[4 : function.index("(")], "", _without_docstring(function)
    else:
        for cell in article.select("div.cell"):
            code = "".join(block.text for block in cell.select(".cell_input pre"))
            if kind == "code":
                yield code.partition("\n")[0], code, code
            elif kind == "table":
                for table in cell.select(".planlib-table"):
                    yield table.get_text(" ")[:40], f"{table.get_text(' ')} {code}", table
            elif printed := cell.select(".stream pre, .text_plain pre"):
                yield code.partition("\n")[0], code, "".join(block.text for block in printed)


def _without_docstring(function: str) -> str:
    return re.sub(r'(?s)(?<=:\n) +r?""".*?"""\n+', "", function, count=1)


def _numbers(option: str, text: str, count: int) -> list[int]:
    """The positions, from 0, that a text such as "1, 3-5" names."""
    spans = [re.fullmatch(r" *(\d+)(?:-(\d+))? *", span) for span in text.split(",")]
    chosen = [k for s in spans if s for k in range(int(s[1]) - 1, int(s[2] or s[1]))]
    if not (all(spans) and chosen and min(chosen) >= 0 and max(chosen) < count):
        raise InputError(f"{option} must be like '1, 3-5', and from 1 to {count}; got {text!r}.")
    return chosen


def _listing(kind: str, code: str, options: dict[str, str]) -> str:
    plain = code.rstrip().split("\n")
    lines = highlight(code, PythonLexer(), HtmlFormatter(nowrap=True)).split("\n")
    chosen = _numbers("lines", options.get("lines", f"1-{len(plain)}"), len(plain))
    shown = (
        ("" if k in (chosen[0], *(j + 1 for j in chosen)) else "…\n") + lines[k] for k in chosen
    )
    width = max(len(plain[k]) for k in chosen)
    return f'<pre class="{kind}" style="--columns: {width}">' + "\n".join(shown) + "</pre>"


def take(kind: str, name: str, options: dict[str, str], article: Tag) -> str:
    """One part of the page as HTML. The error for a wrong name says which names there are."""
    checks.choice("the word after @", kind, list(KINDS))
    for option in options:
        checks.choice(f"an option of @{kind}", option, [*KINDS[kind], "from"])
    parts = list(_candidates(kind, article))
    named = [part for part in parts if part[0] == name][:1]
    found = named or [part for part in parts if name in " ".join(part[1].split())]
    if len(found) != 1:
        names = "; ".join(part[0] for part in found or parts) or "none"
        fault = "several of these fit" if found else "nothing fits"
        raise InputError(f"@{kind} {name}: {fault}. The page has: {names}")
    if isinstance(part := found[0][2], str):
        return _listing(kind, part, options)
    part = copy(part)
    for option, text in options.items():
        part[f"data-{option.replace(' ', '-')}"] = ""  # slides.js crops the figures
        if option == "panels":
            count = svg_of(part.select_one("img") or part).count(b'<g id="axes_')
            part["data-panels"] = str(_numbers(option, text, count))
        if selector := KINDS[kind].get(option):
            for group in part.select("tr") if option == "columns" else [part]:
                members = group.select(selector)
                kept = _numbers(option, text, len(members))
                for k, member in enumerate(members):
                    if k not in kept:
                        member.decompose()
    for link in part.select("a"):  # they lead to places on the page
        link.decompose() if "headerlink" in link.get_attribute_list("class") else link.unwrap()
    return str(part)
