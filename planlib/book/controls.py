"""The controls of an explorer. One definition serves JupyterLab and the static page."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from planlib.core.inputs import checks


def steps(low: float, high: float, step: float) -> list[float]:
    """The values from `low` to `high`, both included, free of rounding errors.

    >>> steps(0, 0.3, 0.1)
    [0.0, 0.1, 0.2, 0.3]
    """
    step = checks.number("step", step, above=0)
    count = int((checks.number("high", high, at_least=low) - low) / step + 1e-9)
    return [round(low + k * step, 10) for k in range(count + 1)]


class Slider:
    """A slider over `values`, which begins at `start`.

    `show` formats a value with its unit, as in "{:.0f} units". The static page offers `frames`
    of the values, evenly spread, or those in a list; the start is always among them.
    """

    def __init__(
        self,
        label: str,
        values: Iterable[float],
        start: float,
        show: str = "{:g}",
        frames: int | Iterable[float] = 7,
    ) -> None:
        self.label, self.start, self._show = label, start, show
        fine = np.asarray(list(values)).tolist()
        if isinstance(frames, int):
            picks = np.linspace(0, len(fine) - 1, frames).round().astype(int)
            frames = [fine[pick] for pick in picks]
            # The start takes the place of its nearest inner frame, so no two frames crowd.
            if start not in frames and len(frames) > 2:
                frames.remove(min(frames[1:-1], key=lambda value: abs(value - start)))
        self.frames = sorted({start, *frames})
        self.values = sorted({*self.frames, *fine})

    def text(self, value: object) -> str:
        """The value as the reader sees it."""
        return self._show.format(value)


class Choice:
    """A choice among options: a list of names, or a mapping from names to values."""

    def __init__(
        self, label: str, options: Iterable[str] | Mapping[str, Any], start: object = None
    ) -> None:
        named = options if isinstance(options, Mapping) else {name: name for name in options}
        self.label, self._names = label, list(named)
        self.values = self.frames = list(named.values())
        if start is not None and start not in self.values:
            raise checks.refuse("start", "one of the options' values", start)
        self.start = self.values[0] if start is None else start

    def text(self, value: object) -> str:
        """The value as the reader sees it."""
        return self._names[self.values.index(value)]


Control = Slider | Choice
