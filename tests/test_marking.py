"""A whole round of marking, with the files that students really hand in."""

import copy
import io
import json
import os
import re
import shutil
import sys
import zipfile
from contextlib import redirect_stdout
from types import SimpleNamespace

import pandas as pd
import pytest
from assignment_cases import ANSWERS, FULL, filled, marks_table, model_code, nbgrader, work
from project import cells, run

from planlib.book.assignments.collect import collect
from planlib.book.assignments.notebooks import check_file, read, repaired
from planlib.catalogue import MODELS
from planlib.cli import main

pytestmark = pytest.mark.slow
WRITTEN = {"written-6": "Mind the variance."}
# On Windows, the interrupt after a timeout may end the kernel.
ENDLESS = "(ran out of time|stopped)" if os.name == "nt" else "ran out of time"
# The names are those that Moodle's and Canvas's source code gives to a download.
MOODLE = "{}_assignsubmission_file/{}".format


def planlib(*arguments):
    with redirect_stdout(io.StringIO()) as said:
        assert main(list(map(str, arguments))) == 0
    return said.getvalue()


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    pytest.importorskip("nbgrader", reason="pip install -r requirements-nbgrader.txt")
    folder = tmp_path_factory.mktemp("teacher") / "my course"
    planlib("assignments", folder)
    for name in MODELS:
        planlib("release", folder, name)
    return folder


def solved(course, typed, changes=(), name="lotsize"):
    """A notebook with the model answers, whose first three tasks have the id's numbers typed in."""
    code = model_code(name)
    answers = {label: code[label] for label in ("answer-4", "answer-5")}
    _, names = work(code, typed, last="answer-3")
    for task, answer in enumerate(ANSWERS[name], start=1):
        answers[f"answer-{task}"] = f"{answer} = {[float(f'{x:.4g}') for x in names[answer]]}"
    return filled(course, name, typed, answers | dict(changes))


def position(book, label):
    return [cell["id"] for cell in book.cells].index(label)


def as_bytes(content):
    return content if isinstance(content, bytes) else json.dumps(content).encode()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name, (2020, 3, 1, 12, 0, 0)), as_bytes(content))
    return buffer.getvalue()


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_bytes(content))


def stripped(book):
    """With no metadata and no ids, as some converters leave a notebook."""
    bare = [{k: v for k, v in cell.items() if k != "id"} | {"metadata": {}} for cell in book.cells]
    return {"cells": bare, "metadata": {}, "nbformat": 4, "nbformat_minor": 0}


def from_colab(book):
    """Colab's layout: format 4.0, with each id in its cell's metadata."""
    saved = stripped(book) | {"metadata": {"colab": {"provenance": []}}}
    for cell, old in zip(saved["cells"], book.cells, strict=True):
        cell["metadata"] = {"id": old["id"]}
    return saved


@pytest.fixture(scope="module")
def first(course):
    """The first round of `lotsize`, and one student's `service`."""
    with open(course / "nbgrader_config.py", "a", encoding="utf-8") as config:
        config.write("c.Execute.timeout_func = lambda c: 2 if 'while True' in c.source else 120\n")
    copier, deleter = solved(course, "s1001"), solved(course, "s1009")
    for label in "answer-2", "test-2":
        k = position(copier, label)
        copier.cells.insert(k, copy.deepcopy(copier.cells[k]) | {"id": f"copy-of-{label}"})
    for label in "test-1", "test-5", "given-4":
        del deleter.cells[position(deleter, label)]
    accidents = {
        "answer-1": "while True: pass",
        "answer-2": "import os; os._exit(1)",
        "answer-4": "def cycle_costs(*_): return 0\nexit()",
    }
    forgot = model_code("lotsize")["answer-5"].replace(" - problem.unit_cost[t] * stocks", "")
    files = {
        "s1001_lotsize.ipynb": copier,
        "S1002_lotsize.ipynb": solved(course, "S1002", WRITTEN),
        "s1009_lotsize (1).ipynb": deleter,
        "s1010_Lotsize.ipynb": solved(course, "s1002"),
        "accident_lotsize.ipynb": solved(course, "accident", accidents),
        "text_lotsize.ipynb": b"<html>Sign in</html>",
        "empty_lotsize.ipynb": b"",
        "wrong_lotsize.ipynb": solved(course, "wrong", name="service"),
        "broken_lotsize.zip": zipped({"lotsize.ipynb": copier})[:99],
        "moodle.zip": zipped({
            MOODLE("Zoë Ng_4711", "work.zip"): zipped({
                "lotsize/lotsize.ipynb": stripped(solved(course, "Zoë 吴", WRITTEN)),
                "lotsize/planlib.whl": b"PK",
                "__MACOSX/lotsize/._lotsize.ipynb": b"\0",
            }),
            MOODLE("No Id_4712", "lotsize.ipynb"): filled(course, "lotsize", "", {}),
        }),
        "canvas.zip": zipped({
            "bondjames_LATE_34093_2084902_lotsize-1.ipynb": from_colab(
                solved(course, "007", {"answer-5": forgot})
            )
        }),
    }  # fmt: skip
    put(course / "downloaded/lotsize", files)
    put(course / "submitted/s1011/lotsize", {"lotsize_final.ipynb": solved(course, "s1011")})
    # A teacher need not activate the environment, so none of its programs is on the path.
    command = sys.executable, "-m", "planlib", "mark", course.name, "lotsize"
    said = run(*command, cwd=course.parent, env=os.environ | {"PATH": os.defpath})
    service = solved(course, "s1002", name="service")
    put(course / "downloaded/service", {"s1002_service.ipynb": service})
    planlib("mark", course, "service")
    pages = {p.parts[-3]: p.read_text("utf-8") for p in course.glob("feedback/*/lotsize/*.html")}
    return SimpleNamespace(rows=marks_table(course, "lotsize"), said=said, pages=pages, files=files)


@pytest.mark.parametrize(
    ("student", "mark", "note"),
    [
        ("s1001", "12", "copied: answer-2, test-2"),
        ("s1002", "12", ""),
        ("s1009", "12", "missing: given-4, test-1, test-5"),
        ("s1010", "6", "has the id `s1002`, but was handed in as `s1010`"),
        ("s1011", "12", ""),
        ("zoë 吴", "12", ""),
        ("007", "9", ""),
        ("accident", "5", f"answer-1 {ENDLESS}.*answer-2 stopped.*answer-4 stopped"),
        ("text", "", "is no notebook"),
        ("empty", "", "is empty"),
        ("wrong", "", "is the assignment service"),
        ("broken", "", "damaged"),
    ],
)
def test_each_student_is_marked_or_named(first, student, mark, note):
    row = first.rows[student]
    assert row["mark"] == mark and (student in first.pages) == bool(mark)
    assert re.search(note or "^$", row["notes"])
    assert (f"\n- {student}: " in first.said) == bool(note)


def test_the_round_ends_with_a_short_list(first):
    assert first.said.startswith("Marked: 8. Written answers left for you: 2.")
    assert len(first.rows) == 13 and first.said.count("\n- ") == 9
    assert re.search(r"No Id_4712.*Whose is it\? It has no id", first.said)
    assert first.rows["007"]["file"].startswith("bondjames_34093")


def test_the_feedback_says_why(first):
    assert "was handed in as <code>s1010</code>" in first.pages["s1010"]
    assert "Hint: Scarf" in first.pages["007"] and "hidden_5" not in first.pages["007"]
    assert "Notes from the marking" not in first.pages["s1002"]


def test_capitals_make_no_second_student_in_nbgraders_own_export(course, first):
    nbgrader(course, "export", "--student=['s1002', 'S1002']")
    scores = pd.read_csv(course / "grades.csv").set_index(["student_id", "assignment"]).score
    assert scores[scores > 0].to_dict() == {("s1002", "lotsize"): 12, ("s1002", "service"): 12}


def test_a_second_round_marks_what_is_new_and_loses_nothing(course, first):
    from nbgrader.api import Gradebook

    with Gradebook(f"sqlite:///{course}/gradebook.db") as book:
        for student in "s1002", "zoë 吴":  # as the Formgrader does
            grade = book.find_grade("written-6", "lotsize", "lotsize", student)
            grade.manual_score, grade.needs_manual_grade = 2, False
        book.find_comment("written-6", "lotsize", "lotsize", "s1002").manual_comment = "Well put."
        book.db.commit()
    later = {"s1002_lotsize v2.ipynb": solved(course, "s1002", WRITTEN | {"answer-1": ""})}
    put(course / "downloaded/lotsize", later)
    (settled := course / "submitted/s1012/lotsize").mkdir(parents=True)
    shutil.move(next(course.glob("unsettled/lotsize/*")), settled)
    times = {p: p.stat().st_mtime for p in course.glob("autograded/*/lotsize/lotsize.ipynb")}
    said = planlib("mark", course, "lotsize")
    rows = marks_table(course, "lotsize")
    assert [p.parts[-3] for p in times if p.stat().st_mtime != times[p]] == ["s1002"]
    assert [rows[s]["mark"] for s in ("s1002", "zoë 吴", "s1012")] == ["12", "14", "0"]
    assert re.search("s1002: There are 2 .* v2 .*Your own marks were kept", said)
    assert "Whose" not in said and "zoë" not in said and "accident: Cell answer-1" in said
    assert "Well put." in (course / "feedback/s1002/lotsize/lotsize.html").read_text("utf-8")
    kept = {file.read_bytes() for file in course.glob("submitted/*/lotsize/*")}
    sent = {name: as_bytes(content) for name, content in (first.files | later).items()}
    assert [name for name in sent if sent[name] not in kept] == ["moodle.zip", "canvas.zip"]
    assert all((course / "downloaded/lotsize" / name).read_bytes() == sent[name] for name in sent)


def test_nbgraders_own_command_repairs_too_and_takes_the_id_from_the_folder(course):
    # He takes her numbers and types her id, and even moves to her folder.
    moved = {"student-3": "STUDENT_ID = 'ada'\n%cd -q ../../ada/budget"}
    book = solved(course, "ada", moved, name="budget")
    book.cells.append(book.cells[position(book, "answer-1")] | {"id": "copy"})
    put(course, {"submitted/s1001/budget/budget.ipynb": book, "autograded/ada/budget/x": b""})
    nbgrader(course, "autograde", "budget")
    assert not list(course.glob("autograded/**/*.whl"))
    planlib("mark", course, "budget")
    assert marks_table(course, "budget")["s1001"]["mark"] == "6"


@pytest.mark.parametrize("name", MODELS)
def test_what_is_handed_out_is_complete_and_holds_no_answer(course, name):
    notebook, wheel = (next(course.glob(f"release/{name}/*.{kind}")) for kind in ("ipynb", "whl"))
    with zipfile.ZipFile(course / f"{name}.zip") as archive:
        assert archive.read(f"{name}/{name}.ipynb") == notebook.read_bytes()
        assert wheel.name in archive.read(f"{name}/README.md").decode()
    texts = [cell["text"] for cell in cells(notebook)]
    assert wheel.name in texts[0] and f'check_file("{name}"' in texts[-1]
    text = "\n".join(texts)
    assert (text.count("YOUR CODE HERE"), text.count("YOUR ANSWER HERE")) == (5, 1)
    assert not re.search(r"hidden_|marks\.mark_|A mark for each point|:::|\{e(q|val)\}", text)
    stated = [int(n) for n in re.findall(r"## Task .*\((\d) marks\)", text)]
    points = [cell["metadata"].get("nbgrader", {}).get("points") for cell in cells(notebook)]
    assert stated == list(filter(None, points)) == [*FULL, 3]
    files = zipfile.ZipFile(wheel).namelist()
    assert "planlib/book/assignments/notebooks.py" in files
    assert not [file for file in files if "assignments/sources" in file]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["release", "{}/source", "budget"], "is not a course"), (["mark", "{}", "x"], "only budget")],
)
def test_a_wrong_folder_or_name_is_refused(course, capsys, arguments, words):
    assert main([argument.format(course) for argument in arguments]) == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("typed", "owners"),
    [
        ({"Copy of s12_lotsize.ipynb": "s12", "s13/lotsize.ipynb": "S13"}, ["s12", "s13"]),
        ({"lotsize_s12_attempt_2026-03-01_lotsize.ipynb": "s12"}, ["s12"]),
        ({"Ada_L@example.org_lotsize.ipynb.txt": ""}, ["ada_l@example.org"]),
        ({"007_lotsize.ipynb": "7", "7_lotsize (1).ipynb": "007"}, ["007"]),
        ({"Zoe\u0308_lotsize.ipynb": "Zo\u00eb"}, ["zo\u00eb"]),
        ({"Ada L_17_assignsubmission_file_s12_lotsize.ipynb": ""}, ["s12"]),
        ({"Ada L_17_assignsubmission_file_/final.ipynb": "s12"}, ["s12"]),
        ({"lada_34_56_S12_lotsize-2.ipynb": "s12", "bob_35_57_hw.ipynb": "s13"}, ["s12", "s13"]),
        ({"lotsize.ipynb": "s12"}, ["?"]),
        ({MOODLE("Ada_1", "s12_lotsize.ipynb"): "s13"}, ["?"]),
        ({MOODLE("Wei_1", "a.ipynb"): "s12", MOODLE("Wei_2", "a.ipynb"): "S12"}, ["?", "?"]),
        ({MOODLE("Ada_1", "a.ipynb"): "../up", MOODLE("Bo_2", "a.ipynb"): "a:b"}, ["?", "?"]),
    ],
)
def test_a_file_goes_to_its_owner_or_to_the_teacher(course, tmp_path, typed, owners):
    files = {name: filled(course, "lotsize", student, {}) for name, student in typed.items()}
    for download in "all.zip", "all (1).zip":
        put(tmp_path / "downloaded/lotsize", {download: zipped(files)})
        collect(tmp_path, "lotsize")
        found = sorted(file.parts[-3] for file in tmp_path.glob("submitted/*/*/lotsize.ipynb"))
        assert found + ["?" for _ in tmp_path.glob("unsettled/*/*")] == owners


def test_a_file_that_cannot_be_saved_for_its_owner_does_not_stop_the_others(course, tmp_path):
    files = {f"{id}_lotsize.ipynb": filled(course, "lotsize", id, {}) for id in ("s12", "s13")}
    put(tmp_path / "downloaded/lotsize", files)
    put(tmp_path, {"submitted/s12": b"a file in the folder's place"})
    collect(tmp_path, "lotsize")
    assert (tmp_path / "submitted/s13/lotsize/lotsize.ipynb").exists()
    assert [file.name[:3] for file in tmp_path.glob("unsettled/lotsize/*")] == ["s12"]


def test_a_wrong_file_is_not_passed_over_unless_a_notebook_came_with_it(course, tmp_path):
    folder = {"lotsize/lotsize.ipynb": filled(course, "lotsize", "s12", {}), "lotsize/a/b.py": b""}
    files = {"s12_lotsize.zip": zipped(folder), "s13/report.pdf": b"%PDF", "class.rar": b"Rar!"}
    put(tmp_path / "downloaded/lotsize", files | {MOODLE("Ada_1", "planlib.whl"): b"PK"})
    collect(tmp_path, "lotsize")
    assert {file.suffix for file in tmp_path.glob("submitted/s12/lotsize/*")} == {".ipynb"}
    assert {file.suffix for file in tmp_path.glob("unsettled/*/*")} == {".pdf", ".rar", ".whl"}


def test_a_later_file_replaces_an_earlier_one_but_a_broken_one_does_not(course, tmp_path):
    old, new = (as_bytes(filled(course, "lotsize", "s12", {"answer-1": x})) for x in "12")
    put(tmp_path, {"submitted/S12/lotsize/lotsize.ipynb": old})
    os.utime(marked := tmp_path / "submitted/S12/lotsize/lotsize.ipynb", (2e9 / 3, 2e9 / 3))
    inbox = tmp_path / "downloaded/lotsize"
    put(inbox, {"s12_lotsize.ipynb": b"\xef\xbb\xbf" + new, "s12_lotsize (1).ipynb": new[:-9]})
    collect(tmp_path, "lotsize")
    assert marked.read_bytes() == new
    assert {file.read_bytes() for file in marked.parent.iterdir()} == {old, new, new[:-9]}
    marked.write_bytes(old)  # the teacher's choice stands
    collect(tmp_path, "lotsize")
    assert marked.read_bytes() == old


def repair(course, book):
    blank = read((course / "release/lotsize/lotsize.ipynb").read_bytes())
    mended, notes = repaired(read(as_bytes(book)), blank, "s12")
    return {cell["id"]: cell for cell in mended}, " ".join(notes)


@pytest.mark.parametrize("where", [0, 1])
def test_a_written_answer_beside_its_cell_is_found(course, where):
    book = filled(course, "lotsize", "s12", {})
    beside = {"cell_type": "markdown", "id": "mine", "metadata": {}, "source": "My answer"}
    book.cells.insert(position(book, "written-6") + where, beside)
    assert repair(course, book)[0]["written-6"]["source"] == "My answer"


def test_own_code_in_a_copy_of_a_test_is_kept(course):
    book = filled(course, "lotsize", "s12", {})
    k = position(book, "test-1")
    book.cells.insert(k + 1, book.cells[k] | {"id": "mine", "source": "K = 130"})
    assert repair(course, book)[0][f"own-{k + 1}"]["source"] == "K = 130"


def test_a_changed_test_is_put_back_and_an_install_is_not_run(course):
    changes = {"test-1": "2", "answer-1": "%pip install planlib.whl\ncycle = [1, 2]"}
    mended, notes = repair(course, filled(course, "lotsize", "s12", changes))
    assert mended["test-1"]["source"].startswith("marks.check_form") and "changed: test-1" in notes
    exec(mended["answer-1"]["source"], names := {})
    assert names["cycle"] == [1, 2]


def test_the_last_cell_checks_the_saved_file_without_nbgrader(course, tmp_path, monkeypatch):
    def verdict(book):
        put(tmp_path, {"mine.ipynb": book})
        with redirect_stdout(io.StringIO()) as said:
            check_file("lotsize", "s12")
        return said.getvalue()

    monkeypatch.chdir(tmp_path)
    assert "No saved copy" in verdict(b"")
    book = filled(course, "lotsize", "s12", WRITTEN)
    for count, cell in enumerate(book.cells, start=1):
        cell["execution_count"] = count
    put(tmp_path, {"mine.ipynb": book})
    code = (
        f"import sys; sys.modules['nbgrader'] = None; STUDENT_ID = 's12'\n{book.cells[-1].source}"
    )
    said = run(sys.executable, "-c", code, cwd=tmp_path)
    assert "mine.ipynb is complete" in said and "s12_lotsize.ipynb" in said
    book.cells[position(book, "test-2")].outputs = [{"output_type": "error"}]
    book.cells[position(book, "answer-1")].execution_count = 99
    del book.cells[position(book, "test-4")]
    assert re.findall(r"- (Task \d|The \w+)", verdict(book)) == ["Task 2", "Task 4", "The cells"]
    assert re.search("(?s)your id.*Task 6", verdict(filled(course, "lotsize", "", {})))
