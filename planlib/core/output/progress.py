"""One line of progress for a long call, in a terminal or a notebook, that is gone afterwards."""

import os
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from shutil import get_terminal_size
from time import monotonic, sleep
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
DELAY = 1.5  # seconds before the line appears
INTERVAL = 0.25
# A notebook cannot remove one output, and JupyterLab gives an empty one a line's height.
_GONE = {
    "text/plain": "",
    "text/html": "<i class='planlib-gone'></i>"
    "<style>.jp-OutputArea-child:has(.planlib-gone) { display: none }</style>",
}


@dataclass(eq=False)
class _Task:
    doing: str
    total: int | None
    unit: str
    done: int = 0
    start: float = field(default_factory=monotonic)

    def advance(self, count: int = 1) -> None:
        self.done += count

    def text(self) -> str:
        elapsed, width = monotonic() - self.start, min(get_terminal_size().columns - 1, 79)
        if not self.total and not self.done:
            return f"{self.doing} [{tqdm.format_interval(elapsed)}]"
        plain = "utf" not in (getattr(sys.stderr, "encoding", None) or "").lower()
        return tqdm.format_meter(
            self.done, self.total, elapsed, width, self.doing, plain, self.unit
        )


class _Line:
    """The tasks of one thread, each inside the one before, and the place where they are shown."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self.tasks: list[_Task] = []
        self._show, self._shown, self._lock = show, False, threading.Lock()
        self._context = copy_context()  # it tells a notebook which cell is meant

    def draw(self) -> None:
        """Show the outermost task that has advanced, or wipe the line once all have ended."""
        # A closed stream is no reason to disturb the work.
        with self._lock, suppress(OSError, ValueError):
            tasks = self.tasks.copy()
            if tasks and monotonic() - tasks[0].start >= DELAY:
                task = max(tasks, key=lambda task: (task.done > 0, bool(task.total)))
                self._shown = True
                self._context.run(self._show, task.text())
            elif self._shown:
                self._shown = False
                self._context.run(self._show, "")


_LINES: dict[int, _Line] = {}  # by thread
_WAKE = threading.Event()


@contextmanager
def progress(doing: str, total: int | None = None, unit: str = "step") -> Iterator[Callable]:
    """Show that a block, or a decorated function, is at work. Yields `advance(count=1)`.

    A thread draws the line, so it appears on time even within one long step. Blocks inside
    another share its line and its delay. The variable TQDM_DISABLE turns the line off.
    """
    thread, task = threading.get_ident(), _Task(doing, total, unit)
    line = _LINES.get(thread) or _Line(_screen())
    try:
        line.tasks.append(task)
        if thread not in _LINES:
            _LINES[thread] = line
            _wake_painter()
        yield task.advance
    finally:
        if task in line.tasks:
            # Those of generators that an error has left open end with it.
            del line.tasks[line.tasks.index(task) :]
            if not line.tasks:
                _LINES.pop(thread, None)
                line.draw()


def counted(items: Collection[T], doing: str, unit: str = "step") -> Iterator[T]:
    """The items of a loop, with its progress."""
    with progress(doing, len(items), unit) as advance:
        for item in items:
            yield item
            advance()


def _wake_painter() -> None:
    if not any(thread.name == __name__ for thread in threading.enumerate()):
        threading.Thread(target=_paint, name=__name__, daemon=True).start()
    _WAKE.set()


def _paint() -> None:
    while _WAKE.wait():
        _WAKE.clear()
        while _LINES:
            sleep(INTERVAL)
            for line in _LINES.copy().values():
                line.draw()


def _screen() -> Callable[[str], None]:
    """What replaces the text on show with another."""
    if os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false"):
        return _nowhere
    # A notebook has loaded IPython already, and nothing else needs it.
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(shell, "kernel"):
        return _terminal() if sys.stderr else _nowhere
    # A widget's callback has no cell to write in, so its lines would pile up in the log.
    request = getattr(shell, "parent_header", {}).get("header", {}).get("msg_type", "")
    return _nowhere if request.startswith("comm") else _cell()


def _nowhere(_: str) -> None:
    pass


def _terminal() -> Callable[[str], None]:
    stream, width = sys.stderr, 0

    def show(line: str) -> None:
        nonlocal width
        stream.write(f"\r{line:{width}}" + ("" if line else "\r"))
        stream.flush()
        width = len(line)

    return show


def _cell() -> Callable[[str], None]:
    """An output that can be emptied. Text on stderr would leave a red box."""
    handle, shown = sys.modules["IPython.display"].DisplayHandle(), False

    def show(line: str) -> None:
        nonlocal shown
        (handle.update if shown else handle.display)(
            {"text/plain": line} if line else _GONE, raw=True
        )
        shown = True

    return show
