"""Numbers and tables as a reader sees them. A user's text is never taken for markup."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Integral, Real

import numpy as np
import pandas as pd

from planlib.core.estimates import Estimate
from planlib.core.output.text import console
from planlib.core.types import Numbers

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "]": "{]}"}
)


def latex(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return text.translate(_LATEX)


def readable(value: object, spec: str | None = None) -> str:
    """A value as text, by a format such as ".1%" or else to a sensible number of digits."""
    if isinstance(value, Estimate):
        return format(value, spec or _default_format([value])).replace("-", "−")
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if isinstance(value, Real):
        text = format(value, spec or _default_format([value]))
        return text.replace("-", "" if not text.strip("-0.,%") else "−")
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return str(value)


def _default_format(values: Iterable[Numbers]) -> str:
    parts = [(v.value, v.low, v.high) if isinstance(v, Estimate) else (v,) for v in values]
    numbers = [v for part in parts for v in (np.ravel(part) if len(part) > 1 else part)]
    numbers = [v for v in numbers if isinstance(v, Real) and math.isfinite(v)]
    if all(isinstance(v, Integral) or float(v).is_integer() for v in numbers):
        return ",.0f"
    largest = max(abs(float(v)) for v in numbers)
    if 1e-9 < largest < 1e-3:
        return ".3g"
    return ",.4f" if 1e-9 < largest <= 1 else ",.2f"


def _html_cell(tag: str, text: str, numeric: bool) -> str:
    """A number wraps only before its interval, a label never, and a long text gets room."""
    if numeric and tag == "td":
        text = re.sub(r" (?!\()", "\u00a0", text)
    kind = "planlib-prose" if len(text) > 24 else "" if " " in text else "planlib-word"
    side = "right" if numeric else "left"
    return f'<{tag} class="{kind}" style="text-align:{side}">{escape(text)}</{tag}>'


class Table:
    """A data frame laid out for a notebook, a web page and print.

    `formats` is one format for all columns, such as ".1%", or a format by column name. Cells may be
    estimates. An index without a name that merely counts from 0 is left out.
    """

    def __init__(
        self,
        frame: pd.DataFrame | pd.Series,
        formats: str | Mapping | None = None,
        *,
        caption: str = "",
        notes: Sequence[str] = (),
        max_rows: int = 60,
    ) -> None:
        self.frame, self.caption = pd.DataFrame(frame), caption
        shown, index = self.frame.head(max_rows), self.frame.index
        hidden = len(self.frame) - len(shown)
        self._footer = [f"... and {hidden:,} more rows"] if hidden else []
        self._footer += [f"Note {number}. {note}" for number, note in enumerate(notes, start=1)]
        self._columns: list[tuple[str, list[str], bool]] = []  # heading, cells, is it numeric
        if index.names != [None] or not index.equals(pd.RangeIndex(len(index))):
            for level, name in enumerate(index.names):
                labels = shown.index.get_level_values(level)
                cells = [readable(v) if isinstance(v, pd.Timestamp) else str(v) for v in labels]
                self._columns.append((str(name or ""), cells, False))
        for name, column in shown.items():
            spec = formats.get(name) if isinstance(formats, Mapping) else formats
            spec = spec or _default_format(column)
            cells = [readable(value, spec) for value in column]
            heading = ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)
            numeric = all(re.fullmatch(r"([-−–+$\d.,%()/×±e ]|to)*", cell) for cell in cells)
            self._columns.append((heading, cells, numeric))

    def _rows(self) -> list[tuple[str, ...]]:
        return list(zip(*([heading, *cells] for heading, cells, _ in self._columns), strict=True))

    def __repr__(self) -> str:
        widths = [max(map(len, [heading, *cells])) for heading, cells, _ in self._columns]
        pads = [str.rjust if numeric else str.ljust for _, _, numeric in self._columns]
        lines = [
            "  ".join(pad(t, w) for pad, t, w in zip(pads, row, widths, strict=True)).rstrip()
            for row in self._rows()
        ]
        return console("\n".join(filter(None, [self.caption, *lines, *self._footer])))

    def _repr_html_(self) -> str:
        def line(tag: str, row: tuple[str, ...]) -> str:
            pairs = zip(row, self._columns, strict=True)
            return f"<tr>{''.join(_html_cell(tag, text, c[2]) for text, c in pairs)}</tr>"

        head, *body = self._rows() or [()]
        footer = "".join(f"<div>{escape(text)}</div>" for text in self._footer)
        caption = f"<p>{escape(self.caption)}</p>" if self.caption else ""
        return (
            f'<div class="planlib-table tex2jax_ignore mathjax_ignore" tabindex="0">{caption}'
            f"<table><thead>{line('th', head)}</thead><tbody>"
            f"{''.join(line('td', row) for row in body)}</tbody></table>{footer}</div>"
        )

    def _repr_latex_(self) -> str:
        # Each column gets a share of the line in proportion to its text, so tables never overflow.
        widths = [
            2 + max(min(max(map(len, ["", *cells])), 40), *map(len, ["", *heading.split()]))
            for heading, cells, _ in self._columns
        ]
        line = max(sum(widths), 100)
        layout = "".join(
            rf">{{\ragged{'left' if numeric else 'right'}\arraybackslash}}"
            rf"p{{\dimexpr{width / line:.3f}\linewidth-4pt}}"
            for width, (_, _, numeric) in zip(widths, self._columns, strict=True)
        )
        head, *body = (" & ".join(map(latex, r)) + r"\\" for r in self._rows())
        size = r"\small" if line == 100 else r"\footnotesize"
        # Only a long table may run over a page break, with its heading repeated.
        kind, repeat = ("longtable", r"\endhead") if len(body) > 20 else ("tabular", "")
        return "\n".join(
            [
                rf"\par\medskip{{{size}\setlength{{\tabcolsep}}{{2pt}}{latex(self.caption)}",
                rf"\par\nopagebreak\begin{{{kind}}}{{{layout}}}\hline {head}\hline{repeat}",
                *body,
                rf"\hline\end{{{kind}}}\par",
                *(rf"{latex(text)}\par" for text in self._footer),
                r"}\medskip",
            ]
        )
