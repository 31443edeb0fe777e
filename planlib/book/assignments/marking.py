"""`planlib release` and `planlib mark`: nbgrader's steps in order, one student at a time."""

import csv
import glob
import logging
import os
import shutil
import sysconfig
import warnings
from collections.abc import Iterator
from pathlib import Path

from nbgrader.api import Gradebook
from nbgrader.converters import Autograde, GenerateAssignment, GenerateFeedback
from nbgrader.converters.base import NbGraderException
from nbgrader.coursedir import CourseDirectory
from traitlets.config import PyFileConfigLoader

from planlib.book.assignments.collect import WORK, collect, files_in, flaw
from planlib.book.assignments.notebooks import identity, read, repaired, typed_id
from planlib.book.assignments.plugins import configure
from planlib.core.errors import InputError
from planlib.core.output.progress import counted
from planlib.core.output.text import inert

ABSENT = "Nothing was handed in."
COLUMNS = ["id", "mark", "written answer", "file", "notes"]
ACCIDENTS = {"CellTimeoutError": "ran out of time", "Stopped": "stopped Python"}


def _folders(course: Path, **chosen: str) -> CourseDirectory:
    """The course, with its configuration. The plug-ins are added, since an older one lacks them."""
    config = PyFileConfigLoader("nbgrader_config.py", str(course.resolve())).load_config()
    configure(config)
    return CourseDirectory(config=config, root=str(course.resolve()), **chosen)


def _run(step: type, course: Path, name: str, student: str = "*") -> None:
    """One of nbgrader's commands. What it has to say goes to a log."""
    folders = _folders(course, assignment_id=name, notebook_id=name, student_id=student)
    log = logging.getLogger("traitlets")
    log.addHandler(handler := logging.FileHandler(course / "nbgrader.log", encoding="utf-8"))
    try:
        with warnings.catch_warnings(action="ignore"):  # SQLAlchemy's, at every new submission
            step(coursedir=folders, config=folders.config, force=True).start()
    except NbGraderException:
        raise InputError(f"nbgrader failed, and {course / 'nbgrader.log'} says why.") from None
    finally:
        log.removeHandler(handler)
        handler.close()


def _prepare(course: Path, name: str) -> None:
    # nbgrader calls the program alembic by name, and the environment may not be activated.
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    names = sorted(folder.name for folder in course.glob("source/*/"))
    if not (course / "nbgrader_config.py").exists():
        raise InputError(f"{course} is not a course. `planlib assignments DIR` writes one.")
    if name not in names:
        raise InputError(f"The course has no assignment {name!r}, only {', '.join(names)}.")


def release(course: Path, name: str) -> str:
    """Write the zip that students get, and say where it is."""
    _prepare(course, name)
    _run(GenerateAssignment, course, name)
    shutil.make_archive(str(course / name), "zip", course / "release", name)
    (inbox := course / "downloaded" / name).mkdir(parents=True, exist_ok=True)
    return f"Give students {course / name}.zip. Put what they hand in into {inbox}."


def _mark_one(course: Path, name: str, student: str, book: Gradebook) -> Iterator[str]:
    """Mark a student's notebook if it has changed, and yield what the teacher should know."""
    file = course / "submitted" / student / name / f"{name}.ipynb"
    files = files_in(file.parent)
    sound = file.exists() and not flaw(file, name)
    for other in files:
        if (why := flaw(other, name)) and (other.suffix in WORK or not sound):
            yield f"`{other.name}` {why}."
    if not sound:
        raise InputError("Not marked." if files else ABSENT)
    if (count := len({other.read_bytes() for other in files if not flaw(other, name)})) > 1:
        yield f"There are {count} different notebooks, and `{_origin(file)}` was marked."
    blank = read((course / "release" / name / file.name).read_bytes())
    cells, notes = repaired(read(file.read_bytes()), blank, student)
    yield from notes
    result = course / "autograded" / student / name / file.name
    tests = {c.name: c.source for c in book.find_notebook(name, name).source_cells if c.locked}
    before = read(result.read_bytes()) if result.exists() else []
    same = [c["source"] for c in before] == [tests.get(c["id"], c["source"]) for c in cells]
    if not (same and any(cell.get("execution_count") for cell in before)):
        _run(Autograde, course, name, glob.escape(student))
    for cell in read(result.read_bytes()):
        for error in ACCIDENTS.keys() & {out.get("ename") for out in cell.get("outputs", [])}:
            yield f"Cell {cell['id']} {ACCIDENTS[error]}."
    _run(GenerateFeedback, course, name, glob.escape(student))


def _origin(file: Path) -> str:
    """The name under which the marked file came."""
    twins = [f.name for f in files_in(file.parent) if f.read_bytes() == file.read_bytes()]
    return max(twins, key=lambda twin: twin != file.name)


def mark(course: Path, name: str) -> str:
    """Collect, mark, and write the marks and the feedback. Return who needs the teacher's eye."""
    _prepare(course, name)
    if not (course / "release" / name / f"{name}.ipynb").exists():
        raise InputError(f"{name} has not been handed out. Run `planlib release` first.")
    collect(course, name)
    students = sorted(folder.name for folder in course.glob("submitted/*") if folder.is_dir())
    rows = []
    for student in counted(students, "Marking", "student"):
        twins = [s for s in students if s != student and identity(s) == identity(student)]
        notes = [f"`{twin}` is the same id, with marks of its own." for twin in twins]
        row = dict.fromkeys(COLUMNS, "") | {"id": student}
        with Gradebook(_folders(course).db_url) as book:
            try:
                for note in _mark_one(course, name, student, book):
                    notes.append(note)
                work = book.find_submission(name, student)
                grades = [g for g in work.notebooks[0].grades if g.needs_manual_grade]
                if any(grade.manual_score is not None for grade in grades):
                    notes.append("It was marked again. Your own marks were kept: check them.")
                if not work.code_score:
                    notes.append("No task earned an automatic mark.")
                row["mark"] = f"{max(work.score - work.late_submission_penalty, 0):g}"
                row["written answer"] = "to mark" if grades else "done"
                row["file"] = _origin(course / "submitted" / student / name / f"{name}.ipynb")
            except (InputError, OSError) as error:
                notes.append(str(error))
        rows.append(row | {"notes": " ".join(notes)})
    lines = [f"{row['id']}: {row['notes']}" for row in rows if row["notes"] not in ("", ABSENT)]
    if absent := [row["id"] for row in rows if row["notes"] == ABSENT]:
        lines.append(f"{', '.join(absent)}: {ABSENT}")
    for file in files_in(course / "unsettled" / name):
        typed = typed_id(read(file.read_bytes()))
        why = flaw(file, name) or (f"has the id `{typed}`" if typed else "has no id")
        note = f"Whose is it? It {why}. Move it to {Path('submitted', 'ID', name)}."
        rows.append({"file": str(file.relative_to(course)), "notes": note})
        lines.append(f"{rows[-1]['file']}: {note}")
    table = course / f"{name}-marks.csv"
    with table.open("w", encoding="utf-8-sig", newline="") as out:  # as Excel reads UTF-8
        csv.writer(out).writerows([COLUMNS, *([inert(r.get(c)) for c in COLUMNS] for r in rows)])
    states = [row["written answer"] for row in rows if row.get("mark")]
    return "\n".join([
        f"Marked: {len(states)}. Written answers left for you: {states.count('to mark')}.",
        f"The marks are in {table}, and the feedback in {course / 'feedback'}.",
        f"To look at: {len(lines)}.",
        *(f"- {line}" for line in lines),
    ])  # fmt: skip
