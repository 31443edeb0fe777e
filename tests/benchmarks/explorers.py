"""Time each live explorer, from a move to the new picture, against drawing its figure alone.

Drawing is the time spent in `plots` and `figures` and in turning the figure into SVG. The rest
is solving and widget work. The browser's own painting is in neither.
"""

import re
import sys
import time
from statistics import median
from types import FunctionType

from project import CHAPTERS, explorers
from run import duration, header, row

from planlib.core.output.style import Figure

MOVES = 15
DRAWS = re.compile("plots|figures")
drawing = []  # the durations of the outermost drawing calls of the current move
depth = 0


def clocked(function):
    def wrapper(*args, **kwargs):
        global depth
        depth, start = depth + 1, time.perf_counter()
        try:
            return function(*args, **kwargs)
        finally:
            depth -= 1
            if not depth:
                drawing.append(time.perf_counter() - start)

    wrapper.is_clocked = True
    return wrapper


def clock_plots():
    for name, module in list(sys.modules.items()):
        if name.startswith("planlib.") and DRAWS.search(name):
            for key, value in list(vars(module).items()):
                is_plot = isinstance(value, FunctionType) and DRAWS.search(value.__module__)
                if is_plot and not hasattr(value, "is_clocked"):
                    setattr(module, key, clocked(value))


def moves(explorer):
    """The whole time and the drawing time of each feasible move of the first control."""
    name, control = next(iter(explorer.controls.items()))
    for value in control.values[:: max(len(control.values) // MOVES, 1)]:
        drawing.clear()
        start = time.perf_counter()
        explorer.set(**{name: value})
        whole = time.perf_counter() - start
        if explorer.frame.svg:
            yield whole, sum(drawing)


if __name__ == "__main__":
    Figure.to_svg = clocked(Figure.to_svg)
    header("chapter", "explorer", "move", "drawing alone", "ratio")
    for chapter in CHAPTERS:
        for name, explorer in explorers(chapter):
            clock_plots()
            whole, drawn = zip(*moves(explorer), strict=True)
            ratio = median(w / d for w, d in zip(whole, drawn, strict=True))
            times = duration(median(whole)), duration(median(drawn))
            row(chapter.stem[1], name, *times, f"{ratio:.2f}×")
