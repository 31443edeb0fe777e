"""One look for every figure. Importing this module needs the `plot` extra."""

import base64
import io
import textwrap
from copy import copy
from html import escape
from math import ceil
from typing import Any

import numpy as np

from planlib.core.errors import require
from planlib.core.output.text import console
from planlib.core.types import Labels, Numbers

require("matplotlib", "plot")

import matplotlib as mpl  # noqa: E402
import matplotlib.figure  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.text import Text  # noqa: E402
from matplotlib.textpath import text_to_path  # noqa: E402
from matplotlib.ticker import FuncFormatter, MaxNLocator  # noqa: E402

# Okabe and Ito's colours, which colour-blind readers can tell apart. Each has one meaning.
PLAN = "#0072B2"  # the chapter's method, and what it produces
NAIVE = "#E69F00"  # planning on averages, or the reference that the method improves on
OPTIMUM = "#009E73"  # the best possible
SHORTAGE = "#D55E00"  # shortage, risk, a broken promise
ALTERNATIVE = "#CC79A7"  # another method or reading
STOCK = "#56B4E9"  # stock and work in process
DEMAND = "#777777"
LIMIT = "#222222"  # capacity, targets and promises; drawn dashed
# Plants, classes and products are told apart by Paul Tol's muted colours, which carry no meaning.
SERIES = ("#332288", "#44AA99", "#999933", "#882255", "#88CCEE", "#AA4499", "#117733", "#DDCC77")

WIDTH = 5.2  # inches: 10-point text is then over 10 px high on a phone 400 px wide
THOUSANDS = "{x:,.7g}"  # tick labels such as 12,500
_LINE = 0.22  # inches for a line of the title or of a legend


class Figure(matplotlib.figure.Figure):
    """A Matplotlib figure with alternative text, which shows itself as a cell's last value.

    It is not registered with pyplot, so it is never drawn twice and needs no closing.
    """

    alt = ""

    def to_svg(self) -> bytes:
        """The figure as SVG. The same figure always gives the same bytes."""
        buffer = io.BytesIO()
        # Matplotlib builds each tick from nothing, which takes a third of the drawing time.
        for axis in (axis for ax in self.axes if ax.axison for axis in (ax.xaxis, ax.yaxis)):
            for _ in axis.get_majorticklocs()[len(axis.majorTicks) :]:
                axis.majorTicks.append(tick := copy(axis.majorTicks[0]))
                for part in "tick1line", "tick2line", "gridline", "label1", "label2":
                    setattr(tick, part, copy(getattr(tick, part)))
                for text in tick.label1, tick.label2:
                    text.set_fontproperties(text.get_fontproperties().copy())
        with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "planlib"}):
            self.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
        return buffer.getvalue()

    def to_png(self) -> bytes:
        """The figure as PNG, fine enough for print."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=200)
        return buffer.getvalue()

    def _repr_html_(self) -> str:
        return image_tag(self.to_svg(), self.alt)

    def _repr_png_(self) -> bytes:
        return self.to_png()

    def __repr__(self) -> str:
        return console(f"<Figure: {self.alt}>")


def svg_address(svg: bytes) -> str:
    """An SVG image as a data address, which needs no file and no request."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def image_tag(svg: bytes, alt: str) -> str:
    """An SVG image as HTML."""
    return (
        f'<img class="planlib-figure" style="width:100%;max-width:580px" '
        f'src="{svg_address(svg)}" alt="{escape(alt)}">'
    )


def figure(
    title: str,
    alt: str,
    *,
    heights: tuple[float, ...] = (2.6,),
    legend_rows: int = 1,
    left: float = 0.8,
    right: float = 0.2,
    sharex: bool = True,
) -> tuple[Figure, list[Axes]]:
    """A figure with one panel under another, since side by side they are too small for a phone.

    The title states the finding in up to two lines of 58 characters. Sizes are in inches, and each
    panel has room above it for `legend_rows` of legend. The margins are fixed, so the axes keep
    still in an explorer and drawing takes half the time of an automatic layout.
    """
    above = 0.1 + _LINE * legend_rows
    below = [0.15 if sharex else 0.55] * (len(heights) - 1) + [0.55]
    lines = textwrap.wrap(title, 58)
    top = 0.1 + _LINE * max(len(lines), 2)
    height = top + sum(heights) + above * len(heights) + sum(below)
    fig = Figure(figsize=(WIDTH, height), facecolor="white")
    fig.alt = f"{title.rstrip('.')}. {alt}"
    y = height - top
    heading = {"fontsize": 10, "fontweight": "bold", "va": "bottom", "parse_math": False}
    fig.text(0.02, y / height, "\n".join(lines), **heading)  # type: ignore[arg-type]
    panels: list[Axes] = []
    for panel_height, gap in zip(heights, below, strict=True):
        y -= above + panel_height
        box = (left / WIDTH, y / height, 1 - (left + right) / WIDTH, panel_height / height)
        ax = fig.add_axes(box, sharex=panels[0] if sharex and panels else None)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="#E5E5E5")
        ax.set_axisbelow(True)
        ax.set_prop_cycle(color=SERIES)
        ax.tick_params(labelbottom=not sharex or len(panels) == len(heights) - 1)
        panels.append(ax)
        y -= gap
    return fig, panels


def sketch(title: str, alt: str, height: float = 2.0) -> tuple[Figure, Axes]:
    """A panel without axes, for a diagram: x runs from 0 to 10, and y from 0 to twice `height`."""
    fig, (ax,) = figure(title, alt, heights=(height - 0.55,), legend_rows=0)
    ax.set_position(
        (0.1 / WIDTH, 0.05 / fig.get_figheight(), 5 / WIDTH, height / fig.get_figheight())
    )
    ax.set(xlim=(0, 10), ylim=(0, 2 * height))
    ax.set_axis_off()
    return fig, ax


def remark(text: str) -> Figure:
    """In place of a figure that has nothing to show for its inputs: a line that says why."""
    lines = textwrap.wrap(text, 66)
    fig = Figure(figsize=(WIDTH, _LINE * (len(lines) + 1)), facecolor="white")
    fig.alt = text
    fig.text(0.02, 0.5, "\n".join(lines), va="center", parse_math=False)
    return fig


def box(ax: Axes, centre: tuple[float, float], text: str, colour: str = PLAN) -> None:
    """Text in a tinted box."""
    frame = {"boxstyle": "round,pad=0.45", "edgecolor": colour, "facecolor": (colour, 0.12)}
    ax.text(*centre, text, ha="center", va="center", bbox=frame)


def arrow(
    ax: Axes,
    start: tuple[float, float],
    end: tuple[float, float],
    text: str = "",
    colour: str = LIMIT,
) -> None:
    """An arrow, with `text` above its middle."""
    line = {"arrowstyle": "-|>", "color": colour, "lw": 1.4, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=line, annotation_clip=False)
    if text:
        middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        ax.annotate(text, middle, (0, 4), textcoords="offset points", ha="center", va="bottom")


def label(
    ax: Axes, text: str, at: Numbers, shift: tuple[int, int] = (0, 4), colour: str = LIMIT
) -> None:
    """Text that stands `shift` points away from a point, and extends away from it."""
    across, up = np.sign(shift) + 1
    placed = ax.annotate(plain(text), tuple(at), shift, textcoords="offset points", color=colour)
    placed.set(ha=("right", "center", "left")[across], va=("top", "center", "bottom")[up])


def legend(ax: Axes, columns: int = 3) -> None:
    """Put the legend in the band above the panel, where it cannot hide data."""
    tight = {"borderaxespad": 0.1, "borderpad": 0.2, "columnspacing": 1.2, "labelspacing": 0.3}
    options: dict[str, Any] = tight | {"handlelength": 1.6, "handletextpad": 0.5, "frameon": False}
    entries = len(ax.get_legend_handles_labels()[0]) or 1
    columns = ceil(entries / ceil(entries / columns))  # as few as give the same number of rows
    box = ax.legend(loc="lower left", bbox_to_anchor=(-0.02, 1), ncols=columns, **options)
    _shorten(box.get_texts(), columns, room=72 * WIDTH * (1 - ax.get_position().x0))


def _shorten(labels: list[Text], columns: int, room: float) -> None:
    """Cut the middle out of a legend's longest labels until it is at most `room` points wide."""

    def width(label: Text) -> float:
        font = label.get_fontproperties()
        letters = text_to_path.get_text_width_height_descent(label.get_text(), font, False)[0]
        return letters + 3.3 * font.get_size_in_points()  # with its handle and the gaps

    names = [label.get_text().replace(r"\$", "$") for label in labels]
    longest = max(map(len, names), default=0)
    for head in range(min(longest // 2, 40), 0, -1):
        tail = max(head, 2)  # names often differ only at the end
        widths = [width(label) for label in labels]
        if sum(part.max(initial=0) for part in np.array_split(widths, columns)) <= room:
            return
        for label, name in zip(labels, names, strict=True):
            if len(name) > head + tail + 1:
                label.set_text(plain(f"{name[:head]}…{name[-tail:]}"))


def plain(text: object) -> str:
    """A user's name as a label: dollars start no formula, and a legend does not skip `_name`."""
    label = str(text).replace("$", r"\$")
    return " " + label if label.startswith("_") else label


def period_axis(ax: Axes, periods: Labels, label: str = "Period") -> None:
    """Name the positions 1, 2, ... on the x axis by the problem's period labels."""
    names = [plain(str(period).removesuffix(" 00:00:00")) for period in periods]
    ticks = max(2, min(13, 48 // (max(map(len, names)) + 2)))
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: names[int(x) - 1] if 1 <= x <= len(names) else "")
    )
    ax.set(xlabel=label, xlim=(0.5, len(names) + 0.5))
