"""A deck's source as slides. chapters/reference/lectures.md describes the format."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from planlib.core.errors import InputError

# Gives the HTML for a line that starts with @.
Take = Callable[[str, str, dict[str, str]], str]
MARKED = re.compile(r"@|Answer:|Predict:|Notes *[(:]|\.\.\. *$")
NOTES = re.compile(r"Notes \((\d+(?:\.\d+)?) min\):")
MARKDOWN = MarkdownIt("js-default", {"typographer": True}).disable("replacements")  # only quotes
MARKDOWN.use(
    dollarmath_plugin,
    allow_space=False,
    allow_digits=False,  # so that "$5 or $6" is no formula
    renderer=lambda tex, mode: escape(rf"\[{tex}\]" if mode["display_mode"] else rf"\({tex}\)"),
)


@dataclass
class Slide:
    """A slide as its source has it. `line` is the number of the line that was read last."""

    title: str
    is_divider: bool
    line: int
    lines: list[str] = field(default_factory=list)
    body: str = ""
    notes: str = ""
    minutes: float = 0

    def render(self, take: Take) -> None:
        """Fill `body`, `notes` and `minutes`."""
        heading, steps, text = self.line, [""], ""
        for count, line in enumerate(self.lines, start=1):
            self.line = heading + count
            if text.count("```") % 2 or not MARKED.match(line):
                text += f"{line}\n"
                continue
            if line.startswith("Notes"):
                if not (notes := NOTES.match(line)):
                    raise InputError(f"Notes must begin like 'Notes (3 min):'; got {line[:30]!r}.")
                self.minutes = float(notes[1])
                self.notes = MARKDOWN.render("\n".join([line[notes.end() :], *self.lines[count:]]))
                break
            steps[-1] += _html(text) + (take(*_reference(line)) if line[0] == "@" else "")
            text = "" if line[0] in "@." else f"{line}\n"
            if line.startswith(("Answer:", "...")):
                steps.append("")
        steps[-1] += _html(text)
        self.line = heading
        self.body = steps[0] + "".join(f'<div class="fragment">{s}</div>' for s in steps[1:] if s)
        if 'class="option' in self.body and self.body.count('class="option right"') != 1:
            raise InputError("A question must have one option that is marked [x].")
        if re.search('class="(option|predict)', self.body) and 'class="answer"' not in self.body:
            raise InputError("A question needs a line that begins 'Answer:'.")


def _reference(line: str) -> tuple[str, str, dict[str, str]]:
    first, *rest = (part.strip() for part in line[1:].split(" | "))
    kind, _, name = first.partition(" ")
    options = (re.split(r"(?<=^from) +| +(?=\d)", option, maxsplit=1) + [""] for option in rest)
    return kind, name.strip(), {option[0]: option[1] for option in options}


def _html(text: str) -> str:
    html = re.sub(r"<li>\s*(<p>)?\[ \]", r'<li class="option">\1', MARKDOWN.render(text))
    html = re.sub(r"<li>\s*(<p>)?\[[xX]\]", r'<li class="option right">\1', html)
    return re.sub(r"^<p>(Answer|Predict):", lambda m: f'<p class="{m[1].lower()}">', html)


def slides_in(source: str) -> list[Slide]:
    """The slides of a source, not yet rendered. Each begins at a line with # or ##."""
    slides, in_code = list[Slide](), False
    for number, line in enumerate(source.splitlines(), start=1):
        in_code ^= line.startswith("```")
        if not in_code and (heading := re.match(r"(##?)\s+(.*\S)", line)):
            slides.append(Slide(MARKDOWN.renderInline(heading[2]), heading[1] == "#", number))
        elif slides:
            slides[-1].lines.append(line)
    return slides
