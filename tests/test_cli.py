import io
import math
import re
import shutil
import sys

import nbformat
import pandas as pd
import pytest
from project import NOTEBOOKS, ROOT, cells, environment, run, write_notebook

import planlib
from planlib.book.publishing.folds import ANSWER
from planlib.catalogue import MODELS, load
from planlib.cli import main


@pytest.mark.slow
def test_reproduce_prints_the_whole_ledger(capsys):
    ledger = planlib.ledger()
    assert not ledger.duplicated(["paper", "item"]).any()
    assert not ledger.isna().any().any()
    assert (ledger.note[ledger.status != "reproduced"] != "").all()
    printed = run(sys.executable, "-m", "planlib", "reproduce")
    assert all(item in printed for item in ledger.item)
    total, _, counts = printed.splitlines()[-1].rstrip(".").partition(" printed results: ")
    assert int(total) == len(ledger)
    assert set(counts.split(", ")) == {f"{k} {n}" for k, n in ledger.status.value_counts().items()}
    assert main(["reproduce", "--csv"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), keep_default_na=False)
    pd.testing.assert_frame_equal(table, ledger, check_dtype=False)


def test_the_ledger_puts_each_value_under_its_heading():
    # Sung and Lee print 223.23 for a level that is 110 × ln(25 / 3).
    row = planlib.ledger().set_index("item").loc["Table 2: ideal level, cover 1"]
    assert (row.paper, row.printed, row.status) == ("lotsize", 223.23, "differs")
    assert row.computed == pytest.approx(110 * math.log(25 / 3))


@pytest.mark.parametrize("model", MODELS)
def test_the_key_holds_each_students_own_answer(model, capsys):
    assert main(["key", model, "7", "20261234", "9"]) == 0
    key = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="seed")
    assert not key.duplicated().any()
    expected = load(model).solve(load(model).variant(20261234)).summary()
    assert key.loc[20261234].to_dict() == pytest.approx(expected, abs=0.005)


def test_the_key_prints_cents_and_ids_as_they_were_given(capsys):
    assert main(["key", "service", "001", "Ada@example.org", "=1+1"]) == 0
    key = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="seed", dtype=str)
    assert key.index.tolist() == ["001", "Ada@example.org", "'=1+1"]
    plan = load("service").solve(load("service").variant(1))
    assert float(key.cost["001"]) == round(plan.cost, 2)
    assert float(key["lowest service"]["001"]) == round(plan.service.min(), 4)
    assert key.shortfall.tolist() == ["0"] * 3


def test_a_student_copy_keeps_all_but_the_solutions(tmp_path):
    assert main(["copy", str(tmp_path), "--student"]) == 0
    for notebook in NOTEBOOKS:
        copy = tmp_path / notebook.relative_to(ROOT)
        nbformat.validate(nbformat.read(copy, as_version=4))
        kept = [
            c["text"] for c in cells(notebook) if "solution" not in c["metadata"].get("tags", [])
        ]
        texts = [cell["text"] for cell in cells(copy)]
        assert [text for text in texts if text not in (ANSWER, "# Your code")] == kept
        assert texts.count(ANSWER) == "".join(texts).count("### Exercise ")
        assert "**Solution.**" not in "".join(texts)


def test_a_full_copy_keeps_every_cell(tmp_path):
    assert main(["copy", str(tmp_path / "new/book")]) == 0
    for notebook in NOTEBOOKS:
        assert cells(tmp_path / "new/book" / notebook.relative_to(ROOT)) == cells(notebook)


def test_the_decks_go_to_a_teacher_and_not_to_students(tmp_path):
    assert main(["copy", str(tmp_path / "teacher")]) == 0
    assert main(["copy", str(tmp_path / "class"), "--student"]) == 0
    deck = "slides/primer.md"
    assert (tmp_path / "teacher" / deck).read_bytes() == (ROOT / deck).read_bytes()
    assert not (tmp_path / "class/slides").exists()


def test_a_copy_has_the_readers_make_targets_only(tmp_path):
    assert main(["copy", str(tmp_path)]) == 0
    targets = re.findall(r"(?m)^([a-z-]+):", (tmp_path / "Makefile").read_text())
    assert targets == ["book", "lab", "pdf", "tex", "clean"]


def test_a_copy_drops_what_running_a_notebook_left_in_it(tmp_path, monkeypatch):
    assert main(["copy", str(tmp_path / "teacher")]) == 0
    answer = nbformat.v4.new_output("stream", text="secret")
    write_notebook(
        tmp_path / "teacher/chapters/run.ipynb",
        nbformat.v4.new_code_cell("1", outputs=[answer], execution_count=3),
        nbformat.v4.new_markdown_cell("Text", metadata={"user_expressions": ["secret"]}),
    )
    monkeypatch.setattr("planlib.book.publishing.handout.SOURCES", tmp_path / "teacher")
    assert main(["copy", str(tmp_path / "class")]) == 0
    code, prose = cells(tmp_path / "class/chapters/run.ipynb")
    assert (code["outputs"], code["execution_count"], prose["metadata"]) == ([], None, {})


@pytest.mark.parametrize("target", [".", "work.txt", "work.txt/below"])
def test_copy_never_overwrites(tmp_path, capsys, target):
    (tmp_path / "work.txt").write_text("mine")
    assert main(["copy", str(tmp_path / target)]) == 1
    assert tmp_path.name in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.make
def test_make_pdf_names_the_tex_packages_when_they_are_missing(tmp_path):
    with pytest.raises(AssertionError, match="apt-get install texlive-xetex"):
        run(shutil.which("make"), "tex", env=environment() | {"PATH": str(tmp_path)})
