"""Whether `_build` holds a sound build of the sources as they are now.

Run this file straight after `make book` has passed, and the tests will not build the book again.
"""

from project import ARCHIVE, ROOT

from planlib.book.publishing.handout import files_in
from planlib.book.publishing.rebuild import digest

STAMP = ROOT / "_build/tested"


def sources():
    folders = ROOT / "chapters", ROOT / "planlib", ROOT / "slides"
    inputs = [*ROOT.glob("_*.yml"), *(top / name for top in folders for name in files_in(top))]
    return digest(inputs)


def state(of_sources):
    return f"{of_sources} {ARCHIVE.exists() and ARCHIVE.stat().st_mtime_ns}"


if __name__ == "__main__":
    STAMP.write_text(state(sources()))
