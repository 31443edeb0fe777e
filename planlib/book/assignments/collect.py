"""Sort downloaded files into nbgrader's `submitted/ID/ASSIGNMENT`. None is changed or deleted.

`nbgrader zip_collect` cannot do this: it sees one name at a time, and overwrites or stops.
"""

import codecs
import hashlib
import io
import json
import os
import re
import shutil
import time
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from planlib.book.assignments.notebooks import identity, models, read, typed_id
from planlib.catalogue import MODELS

Download = tuple[PurePosixPath, bytes, float]  # where it lay, its content, and when it was saved

# What each platform puts before the student's own name for the file.
MOODLE = r"(?P<name>[^/]+?)(?P<number>_\d+)_assignsubmission_[a-z]+_?/?"
CANVAS = r"(?<![^/])(?P<name>[^\W\d_]\w*?)(_LATE)?(?P<number>_\d+)_\d+_"
WORK = ".ipynb", ".zip"
NO_WORK = re.compile(r"(^|/)(\.|__MACOSX/|Thumbs\.db$|desktop\.ini$)")
FOLDER_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)\b)\w([\w.@+' -]{0,62}\w)?")


def flaw(file: Path, name: str) -> str:
    """Why this file cannot be marked as the assignment `name`, or nothing."""
    cells = read(content := file.read_bytes())
    if not cells:
        return "is no notebook, or is damaged" if content.strip() else "is empty"
    if (found := models(cells)) and name in set(MODELS) - found:
        return f"is the assignment {min(found)}"
    return "" if found or any("nbgrader" in c["metadata"] for c in cells) else "is another notebook"


def _unpacked(path: PurePosixPath, content: bytes, saved: float) -> list[Download]:
    """The file or, if it is a sound zip, the files in it."""
    if path.suffix.lower() == ".zip" and len(path.parts) < 12:
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = []
            for entry in archive.infolist():
                name = entry.filename.replace("\\", "/").lstrip("/")
                if not entry.flag_bits & 0x800:  # macOS writes UTF-8 and does not say so
                    with suppress(UnicodeError):
                        name = name.encode("cp437").decode()
                if not entry.is_dir() and not NO_WORK.search(name):
                    when = time.mktime((*entry.date_time, 0, 0, -1))
                    files += _unpacked(path / name, archive.read(entry), when)
            if files:
                return files
    return [(path, content.removeprefix(codecs.BOM_UTF8), saved)]


def _downloads(folder: Path) -> Iterator[Download]:
    for file in sorted(folder.rglob("*")):
        path = PurePosixPath(file.relative_to(folder).as_posix())
        # The folder `extracted` holds the copies that `nbgrader zip_collect` made.
        if file.is_file() and path.parts[0] != "extracted" and not NO_WORK.search(str(path)):
            yield from _unpacked(path, file.read_bytes(), file.stat().st_mtime)


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _claims(path: PurePosixPath, content: bytes) -> tuple[str, str, set[str]]:
    """Who sent a file, if a platform says so; the student's name for it; and the ids it gives."""
    text = unicodedata.normalize("NFC", str(path))
    platform = re.search(MOODLE, text) or re.search(CANVAS, text)
    sender = platform["name"] + platform["number"] if platform else ""
    text = text[platform.end() :] if platform else text
    own = PurePosixPath(text).name
    named = re.match(rf"(.+)_({'|'.join(MODELS)})(?![a-z])", _tidy(own))
    typed = _tidy(typed_id(read(content)))
    if len(typed) > 2 and re.search(rf"(?<![^\s_/-]){re.escape(typed)}(?![^\s_/.(-])", _tidy(text)):
        return sender, own, {typed}  # as in "Copy of s12_budget" or "s12/budget"
    ids = {named[1]} if named else set()
    # An id that was only typed is taken if we know who typed it.
    if sender and typed and identity(typed) not in map(identity, ids):
        ids.add(typed)
    return sender, own, ids


def _keep(folder: Path, name: str, content: bytes, saved: float) -> Path:
    """Save a file under a name that no other content has, and that Windows accepts."""
    stem, suffix = os.path.splitext(re.sub(r"[^\w.@() -]", "_", name.strip()))
    file = folder / f"{stem[:60]} {hashlib.sha256(content).hexdigest()[:6]}{suffix[:9]}"
    folder.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)
    os.utime(file, (saved, saved))
    return file


def _offer(file: Path, name: str) -> None:
    """Copy a file to the name that nbgrader marks, unless a later notebook is there."""
    marked = file.with_name(f"{name}.ipynb")
    if flaw(file, name) or (marked.exists() and marked.samefile(file)):
        return
    if marked.exists():
        content, saved = marked.read_bytes(), marked.stat().st_mtime
        if saved > file.stat().st_mtime and not flaw(marked, name):
            return
        if [other.read_bytes() for other in files_in(file.parent)].count(content) == 1:
            _keep(file.parent, marked.name, content, saved)
        marked.unlink()
    shutil.copy2(file, marked)


def files_in(folder: Path) -> list[Path]:
    """A folder's files, from the earliest to the latest."""
    files = [f for f in folder.glob("*") if f.is_file() and not NO_WORK.search(f.name)]
    return sorted(files, key=lambda file: (file.stat().st_mtime, file.stem))


def collect(course: Path, name: str) -> None:
    """Sort each new download once. One whose owner is in doubt goes to `unsettled`."""
    record = course / "downloaded" / f"{name}-collected.json"
    seen = json.loads(record.read_bytes()) if record.exists() else {}
    new = {}
    downloads = sorted(_downloads(course / "downloaded" / name), key=lambda f: (f[2], f[0].stem))
    claims = [_claims(path, content) for path, content, _ in downloads]
    sources = [c[0] or d[0].parent for c, d in zip(claims, downloads, strict=True) if read(d[1])]
    for (path, content, saved), (sender, own, ids) in zip(downloads, claims, strict=True):
        beside = sender in sources if sender else not ids and {*path.parents[:-1]} & {*sources}
        if beside and path.suffix.lower() not in WORK and not read(content):
            continue  # such as the wheel, in a student's zip of the whole folder
        key = " ".join([sender, own, *sorted(ids), hashlib.sha256(content).hexdigest()])
        if key not in seen:
            new[key] = sender, own, ids, content, saved
    for key, (sender, _, ids, *_) in new.items():
        ids = ids.union(*(other[2] for other in new.values() if sender and other[0] == sender))
        seen[key] = sender, min(ids) if len(set(map(identity, ids))) == 1 else ""
    known = {identity(f.name): f.name for f in sorted(course.glob("submitted/*"))}
    known |= {identity(f.parent.name): f.parent.name for f in course.glob(f"submitted/*/{name}")}
    for key, (sender, own, _, content, saved) in new.items():
        student = seen[key][1]
        senders = {who for who, claim in seen.values() if identity(claim) == identity(student)}
        if FOLDER_NAME.fullmatch(student) and not (sender and senders - {"", sender}):
            folder = course / "submitted" / known.setdefault(identity(student), student) / name
            with suppress(OSError):  # such as a path that is too long for Windows
                _offer(_keep(folder, f"{sender} {own}", content, saved), name)
                continue
        _keep(course / "unsettled" / name, f"{sender} {own}", content, saved)
    (course / "downloaded" / name).mkdir(parents=True, exist_ok=True)
    record.write_text(json.dumps(seen, indent=1), encoding="utf-8")
    for folder in course.glob(f"submitted/*/{name}"):
        if not (marked := folder / f"{name}.ipynb").exists() or flaw(marked, name):
            for file in files_in(folder):
                _offer(file, name)
