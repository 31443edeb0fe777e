"""An export replaces all of its files or none, and touches nothing else."""

import errno
import os
import stat
import tempfile
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

from planlib import InputError, backtest, export, forecast, lotsize, robust, service
from planlib.book.publishing.handout import write_new
from planlib.catalogue import MODELS, load

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, owners and permission bits")
FIELDS = {"holding_cost": 1, "service_level": 0.9, "sources": [service.Source(unit_cost=1)]}


@pytest.fixture(scope="module")
def outlook():
    return forecast({"Bolt": [9, 11, 10, 12], "Nut": [0, 0, 0, 0]}, 2)


@pytest.fixture(scope="module")
def plan(outlook):
    return service.solve(service.Problem(**outlook.for_service(), **FIELDS))


def state(folder):
    files = filter(Path.is_file, folder.iterdir())
    return {f.name: (f.read_bytes(), f.stat().st_mode, f.stat().st_mtime_ns) for f in files}


def mode(file):
    return stat.S_IMODE(file.stat().st_mode)


def lock(monkeypatch, name):
    """Refuse to move or replace one file, as Windows does while Excel has it open."""
    replace = Path.replace

    def refusing(source, target):
        if name in (source.name, target.name):
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


@pytest.mark.parametrize("name", ["plan.csv", "plan-summary.csv", "plan-sd.csv"])
def test_a_file_that_is_open_leaves_the_old_set_whole(outlook, plan, tmp_path, monkeypatch, name):
    export(outlook, tmp_path / "plan.csv")
    before = state(tmp_path)
    lock(monkeypatch, name)
    with pytest.raises(InputError, match=f"{name}' cannot be written.*Excel.*No file was changed"):
        export(plan, tmp_path / "plan.csv", overwrite=True)
    assert state(tmp_path) == before


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(errno.ENOSPC, "No space")])
@pytest.mark.parametrize("step", ["write_bytes", "replace"])
@pytest.mark.parametrize("overwrite", [True, False])
def test_a_failure_after_any_step_changes_nothing(
    outlook, plan, tmp_path, monkeypatch, failure, step, overwrite
):
    if overwrite:
        export(outlook, tmp_path / "plan.csv")
    before, act = state(tmp_path), getattr(Path, step)
    for last in count():
        calls = count()

        def failing(*arguments, calls=calls, last=last):
            act(*arguments)
            if next(calls) == last:
                raise failure

        monkeypatch.setattr(Path, step, failing)
        try:
            written = export(plan, tmp_path / "plan.csv", overwrite)
            break
        except (KeyboardInterrupt, InputError):
            assert state(tmp_path) == before
    assert last >= len(written) and set(tmp_path.iterdir()) == set(written)


def test_a_file_that_cannot_be_put_back_is_kept(outlook, plan, tmp_path, monkeypatch):
    old, replace = export(outlook, tmp_path / "plan.csv")[0].read_bytes(), Path.replace

    def only_once(source, target):
        lock(monkeypatch, "plan.csv")
        lock(monkeypatch, "plan-summary.csv")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", only_once)
    with pytest.raises(InputError, match="plan.csv could not be put back") as caught:
        export(plan, tmp_path / "plan.csv", overwrite=True)
    (kept,) = tmp_path.glob(".*")
    assert kept.read_bytes() == old and kept.name in str(caught.value)


def test_a_folder_in_the_way_is_named(plan, tmp_path):
    (tmp_path / "plan.csv").write_text("mine")
    (tmp_path / "plan-service.csv").mkdir()
    before = state(tmp_path)
    with pytest.raises(InputError, match="plan-service.csv.*is not a file"):
        export(plan, tmp_path / "plan.csv", overwrite=True)
    assert state(tmp_path) == before


@pytest.mark.slow
def test_no_table_of_any_result_is_left_behind(outlook, tmp_path):
    results = [
        outlook,
        robust.solve(robust.paper.class_problem()),
        lotsize.optimal_policy(lotsize.variant(0)),
        service.solve(service.variant(0), method="exchange"),
        backtest(pd.DataFrame({"Bolt": [9, 11, 10, 12] * 4}), 2, horizon=2, **FIELDS),
    ]
    results.append(robust.simulate(results[1].problem, results[1], runs=20))
    for model in map(load, MODELS):
        problem = model.variant(0)
        results += [plan := model.solve(problem), model.simulate(problem, plan, runs=20)]
    single = lotsize.silver_meal(lotsize.variant(0))
    for result in results:
        export(result, tmp_path / "plan.csv", overwrite=True)
        export(single, tmp_path / "plan.csv", overwrite=True)
        assert set(state(tmp_path)) == {"plan.csv", "plan-summary.csv"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plan-2025.csv", "\ufeffperiod,Bolt\r\n"),
        ("plan-history.csv", "\ufeffperiod,Bolt\r\n"),
        ("plan-notes.csv", "\ufeffnote\r\nCall the supplier\r\n"),
        ("plan-moves.csv", "\ufefffrom,to\r\n"),
        ("plan-supply.csv", "period,Bolt\n"),
    ],
)
def test_a_file_of_the_user_with_a_like_name_is_kept(plan, tmp_path, name, text):
    export(plan, tmp_path / "plan.csv")
    (tmp_path / name).write_bytes(text.encode())
    written = export(lotsize.silver_meal(lotsize.variant(0)), tmp_path / "plan.csv", True)
    assert set(tmp_path.iterdir()) == {*written, tmp_path / name}
    assert (tmp_path / name).read_bytes() == text.encode()


def test_another_export_with_a_like_name_is_kept(outlook, plan, tmp_path):
    export(outlook, tmp_path / "plan.csv")
    other = export(plan, tmp_path / "plan-mean.csv", overwrite=True)
    written = export(plan, tmp_path / "plan.csv", overwrite=True)
    assert set(tmp_path.iterdir()) == {*written, *other}


def test_a_table_that_was_saved_later_is_kept_with_a_warning(outlook, plan, tmp_path):
    export(outlook, tmp_path / "plan.csv")
    edited = tmp_path / "plan-mean.csv"
    os.utime(edited, (0, edited.stat().st_mtime + 600))
    with pytest.warns(UserWarning, match="plan-mean.csv is not part of this export") as caught:
        written = export(plan, tmp_path / "plan.csv", overwrite=True)
    assert set(tmp_path.iterdir()) == {*written, edited} and caught[0].filename == __file__


@posix
@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_a_disk_that_fills_up_leaves_nothing_anywhere(plan, tmp_path, monkeypatch, name):
    import resource

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    export(plan, tmp_path / name)
    before, limits = state(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (60, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot be written: File too large"):
            export(plan, tmp_path / name, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert state(tmp_path) == before


@posix
@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
@pytest.mark.parametrize("permissions", [0o600, 0o664])
def test_permissions_are_kept_and_new_tables_share_them(outlook, plan, tmp_path, name, permissions):
    (tmp_path / "usual").touch()
    for file in export(outlook, tmp_path / name):
        assert mode(file) == mode(tmp_path / "usual")
        file.chmod(permissions)
        os.utime(file, (0, 0))
    written = export(plan, tmp_path / name, overwrite=True)
    assert set(map(mode, written)) == {permissions}
    assert min(file.stat().st_mtime for file in written) > 0


@posix
def test_a_link_stays_and_its_file_is_replaced(plan, tmp_path):
    (tmp_path / "shared.csv").write_text("old")
    (tmp_path / "plan.csv").symlink_to("shared.csv")
    export(plan, tmp_path / "plan.csv", overwrite=True)
    assert (tmp_path / "plan.csv").is_symlink()
    assert (tmp_path / "shared.csv").read_text("utf-8-sig").startswith("period,Bolt,Nut")


@posix
def test_a_read_only_file_is_replaced_on_request_and_stays_read_only(plan, tmp_path):
    (file := tmp_path / "plan.csv").write_text("old")
    file.chmod(0o444)
    export(plan, file, overwrite=True)
    assert mode(file) == 0o444 and "Bolt" in file.read_text("utf-8-sig")


def test_a_copy_of_the_book_that_fails_leaves_no_folder(tmp_path):
    files = [(Path("chapters/a"), b"a"), (Path("chapters") / ("b" * 300), b"b")]
    with pytest.raises(OSError):
        write_new(tmp_path / "new/book", files)
    assert not list(tmp_path.iterdir())
