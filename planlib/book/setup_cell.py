"""What a student is told first: a zip's steps, and a notebook's cell that installs nothing."""

from planlib.book.publishing import handout

ARCHIVE = "production-planning.zip"
FROM_THE_BOOK = f"It is in {ARCHIVE}, from your teacher or the book's front page."
CODE = "", 0  # in a handed-out wheel: the fingerprint of its code, and `last_saved()`

# The lines name the environment's Python, since PowerShell may refuse to activate it.
_STEPS = r"""If you already have Jupyter, open `{notebook}` and run its first cell.
It says what to do. Otherwise unzip this folder, open a terminal in it, and run three lines. They
install everything in a new folder `.venv`, and change nothing else. On later days, run only the
third line.

## Windows

Install Python from python.org. Then, in PowerShell or the Command Prompt:

```bat
py -m venv .venv
.venv\Scripts\python -m pip install "./{wheel}[notebooks]" jupyterlab
.venv\Scripts\python -m jupyterlab {notebook}
```

## macOS and Linux

```sh
python3 -m venv .venv
.venv/bin/python -m pip install "./{wheel}[notebooks]" jupyterlab
.venv/bin/python -m jupyterlab {notebook}
```

## If a line fails

| You see | Do this |
|---|---|
| `py` is not recognized | Write `python` in its place. |
| "Long Path" or "too long" | Move this folder to a path of under 90 characters. |
| "ensurepip is not available" | On Debian or Ubuntu, run `sudo apt install python3-venv`. |
| "requires a different Python" | Install Python 3.11 or later. The one in macOS is older. |

Then delete `.venv`, and start again with the first line.

Install `planlib` from its file only. It is on no index, so a package of that name is not ours.
"""

# The cell runs where planlib is missing, so it can call none of it.
_CELL = """\
# Run this cell first. If anything is missing, it says what to do.
import os
import sys
import time
from pathlib import Path


class NotReady(Exception):
    def _render_traceback_(self):
        time.sleep(2)  # an error stops only those cells of "Run All" that are already waiting
        return list(self.args)


if sys.version_info < (3, 11):
    raise NotReady("This notebook needs Python 3.11 or later. Choose such a kernel.")
try:
    import planlib.book.explorer
    import planlib.book.listings
    from planlib.book.setup_cell import CODE

    if CODE[0] not in ("", {code!r}) and CODE[1] < {saved}:  # a wheel with older code
        raise ImportError
except ImportError:
    places = [Path.cwd(), *Path.cwd().parents][:3]
    wheels = [file for place in places for file in place.glob({wheel!r})]
    if not wheels:
        raise NotReady(
            "This notebook needs the file {wheel}.",
            {source!r},
            "Put it beside this notebook (on Colab, upload it) and run this cell again.",
            "Don't install planlib by name: a package of that name is not ours.",
        ) from None
    raise NotReady(
        "planlib is not installed here, or not in the version that this notebook needs.",
        "1. Run this line in a new cell, and wait until it has finished:",
        f'   %pip install "{{os.path.relpath(wheels[0])}}[notebooks]"',
        "2. Delete that cell, save, restart the kernel (on Colab, the session) and reload.",
        "3. Run all cells.",
        "If pip refuses to install here, follow README.md in the zip.",
    ) from None"""

_SAMPLES = """
if not Path("samples").is_dir():
    raise NotReady(
        "This notebook needs the folder practice/samples beside it.",
        {source!r},
    )"""


def first_steps(wheel: str, notebook: str) -> str:
    """How to install a zip's wheel and open its notebook, as Markdown for its README."""
    return _STEPS.format(wheel=wheel, notebook=notebook)


def last_saved() -> int:
    """When planlib's code last changed, in seconds. A notebook runs with any later wheel."""
    return int(max(file.stat().st_mtime for file in handout.PACKAGE.rglob("*.py")))


def setup_cell(wheel: str, source: str = FROM_THE_BOOK, samples: bool = False) -> str:
    """The cell's code. `wheel` is a file name, and `source` a sentence on where to get the file."""
    code = wheel.partition("+")[2].partition(".")[0]
    cell = _CELL + _SAMPLES * samples
    return cell.format(wheel=wheel, source=source, code=code, saved=last_saved())
