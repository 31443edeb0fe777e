"""What a figure shows, read back from Matplotlib's objects."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from matplotlib.collections import FillBetweenPolyCollection, LineCollection
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch


def read(figure):
    """The title, and then each panel from the top."""
    figure.draw_without_rendering()
    return figure.texts[0].get_text().replace("\n", " "), *map(Panel, figure.axes)


def shows(mark, tolerance=1e-6, **expected):
    """Assert a mark's values. One number stands for the same value at every point."""
    for name, values in expected.items():
        assert np.size(getattr(mark, name)), f"{name} is empty"
        np.testing.assert_allclose(getattr(mark, name), values, 1e-6, tolerance, err_msg=name)


class Panel:
    """One pair of axes. `panel[label]` is the mark with that label; `unnamed` lists the others.

    A mark has `x` and `y`, and `low` and `high` or `left` and `right` where it has an extent.
    A line across the whole panel has only `x` or only `y`.
    """

    def __init__(self, ax):
        self.ax, self.labels = ax, (ax.get_xlabel(), ax.get_ylabel())
        handles, names = ax.get_legend_handles_labels()
        self.legend = [text.get_text() for text in ax.get_legend().texts] if ax.get_legend() else []
        assert self.legend in ([], names) and len(set(names)) == len(names)
        self._named = dict(zip(names, handles, strict=True))
        parts = [part for container in ax.containers for part in container.get_children()]
        artists = [*ax.lines, *ax.collections, *ax.patches, *ax.containers]
        self.unnamed = [_mark(a, ax) for a in artists if a not in parts and a not in handles]

    def __getitem__(self, label):
        return _mark(self._named[label], self.ax)

    @property
    def ticks(self):
        """The labels along the x axis by their position."""
        low, high = self.ax.get_xlim()
        places = {t.get_position()[0]: t.get_text() for t in self.ax.get_xticklabels()}
        return {x: text for x, text in places.items() if low <= x <= high}

    @property
    def uncut(self):
        """Whether the y axis reaches everything that is drawn."""
        (low, high), (least, most) = self.ax.get_ylim(), self.ax.dataLim.intervaly
        return low - 1e-9 <= least and most <= high + 1e-9


def _mark(artist, ax):
    if isinstance(artist, Line2D):
        values = dict(zip("xy", artist.get_xydata().T, strict=True))
        if artist.get_transform() is ax.get_yaxis_transform():
            del values["x"]
        if artist.get_transform() is ax.get_xaxis_transform():
            del values["y"]
        return SimpleNamespace(**values, colour=to_hex(artist.get_color()))
    if isinstance(artist, StepPatch):
        y, edges, low = artist.get_data()
        colour = to_hex(artist.get_facecolor() if artist.get_fill() else artist.get_edgecolor())
        return SimpleNamespace(x=(edges[:-1] + edges[1:]) / 2, y=y, low=low, high=y, colour=colour)
    if isinstance(artist, BarContainer):
        return _boxes([bar.get_bbox().get_points() for bar in artist])
    if isinstance(artist, LineCollection):
        return _boxes(artist.get_segments(), colour=to_hex(artist.get_color()[0]))
    if isinstance(artist, ErrorbarContainer):
        line, _, bars = artist
        mark, upright, flat = _mark(line, ax), _mark(bars[-1], ax), _mark(bars[0], ax)
        mark.low, mark.high, mark.left, mark.right = (
            upright.low,
            upright.high,
            flat.left,
            flat.right,
        )
        return mark
    if isinstance(artist, FillBetweenPolyCollection):
        corners = pd.DataFrame(artist.get_paths()[0].vertices, columns=["x", "y"])
        along, across, *ends = "x", "y", "low", "high"
        if artist.t_direction == "y":
            along, across, *ends = "y", "x", "left", "right"
        edge = corners.groupby(along)[across].agg(**dict(zip(ends, ["min", "max"], strict=True)))
        return SimpleNamespace(**{k: v.to_numpy() for k, v in edge.reset_index().items()})
    return artist


def _boxes(corners, **more):
    (left, right), (low, high) = np.reshape(corners, (-1, 2, 2)).T
    sides = {"left": left, "right": right, "low": low, "high": high}
    return SimpleNamespace(x=(left + right) / 2, y=(low + high) / 2, **sides, **more)
