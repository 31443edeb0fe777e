"""The wheel that goes with handed-out notebooks, since planlib is on no package index."""

import re
from contextlib import chdir
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from planlib.book.publishing.handout import contents, write_new
from planlib.book.setup_cell import last_saved
from planlib.core.errors import require

PROJECT, SETUP_CELL = Path("pyproject.toml"), Path("planlib/book/setup_cell.py")


def wheel(chapters: Path | None = None) -> tuple[str, bytes]:
    """The file name and content of a wheel of planlib, without solutions.

    A wheel carries the book, from the folder `chapters` if one is given. pip keeps an earlier
    install of the same version, so the version ends in fingerprints of the code and of all files.
    """
    backend = require("hatchling.build", "book")
    files = _stamped(dict(contents(student=True, chapters=chapters)), "", "")
    code = _fingerprint({n: c for n, c in files.items() if n.parts[0] == "planlib" or n == PROJECT})
    with TemporaryDirectory() as folder:
        write_new(Path(folder), _stamped(files, code, f"+{code}.{_fingerprint(files)}").items())
        with chdir(folder):
            name = backend.build_wheel("dist")
        return name, Path(folder, "dist", name).read_bytes()


def _fingerprint(files: dict[Path, bytes]) -> str:
    parts = sorted((name.as_posix(), sha256(content).digest()) for name, content in files.items())
    # pip would drop the first zeros of a label that has only digits.
    return "v" + sha256(ascii(parts).encode()).hexdigest()[:7]


def _stamped(files: dict[Path, bytes], code: str, label: str) -> dict[Path, bytes]:
    project = re.sub(rb'(?m)^(version = "[^"+]*)[^"]*', rb"\g<1>" + label.encode(), files[PROJECT])
    stamp = f'CODE = "{code}", {last_saved() if code else 0}'
    cell = re.sub(rb'(?m)^CODE = "\w*", \d+', stamp.encode(), files[SETUP_CELL])
    return files | {PROJECT: project, SETUP_CELL: cell}
