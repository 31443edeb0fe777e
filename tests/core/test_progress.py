"""A long call shows a line, can be interrupted, and leaves nothing behind."""

import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import pandas as pd
import pytest
from project import environment, run
from scipy import stats

from planlib import budget, data, lotsize, robust, service
from planlib.core.output import progress as module
from planlib.core.output.progress import counted, progress


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(module, "DELAY", 0)
    monkeypatch.setattr(module, "INTERVAL", 0.001)


def on_screen(text):
    """What a terminal shows after the text, in which a return goes back to the line's start."""
    line = ""
    for part in text.split("\r"):
        line = part + line[len(part) :]
    return line.strip()


def until_shown(capsys, words):
    seen, deadline = "", time.monotonic() + 30
    while words not in seen:
        assert time.monotonic() < deadline, seen
        time.sleep(0.002)
        seen += capsys.readouterr().err
    return seen


def test_the_line_appears_within_a_step_and_is_wiped(hasty, capsys):
    with progress("Working"):
        seen = until_shown(capsys, "Working [00:")
        with progress("Outer", 3) as advance:
            for done in counted(range(4), "Inner"):
                seen += until_shown(capsys, "1/4") if done == 1 else ""
            advance(2)
            for _ in counted(range(2), "Inner"):
                seen += until_shown(capsys, "2/3")
    assert on_screen(seen)
    assert on_screen(seen + capsys.readouterr().err) == ""


def test_a_short_call_and_the_built_book_show_nothing(hasty, monkeypatch, capsys):
    for delay, disable in (60, ""), (0, "1"):
        monkeypatch.setattr(module, "DELAY", delay)
        monkeypatch.setenv("TQDM_DISABLE", disable)
        with progress("Working"):
            time.sleep(0.3)
        assert capsys.readouterr().err == ""


def test_an_error_ends_a_loop_that_is_still_held(hasty, capsys):
    with pytest.raises(KeyboardInterrupt), progress("Working"):
        held = counted(range(3), "Inner")
        next(held)
        seen = until_shown(capsys, "Inner")
        raise KeyboardInterrupt
    assert on_screen(seen + capsys.readouterr().err) == ""
    with progress("Next"):
        held.close()
        assert "Inner" not in until_shown(capsys, "Next")


LOTS = lotsize.Problem(demand=[9, 9], setup_cost=5, holding_cost=1, backlog_cost=9)
ORDERS = budget.paper.fixed_orders()
PLAN, WEEKS = service.solve(service.paper.dip()), robust.solve(robust.paper.problem())
HISTORY = pd.DataFrame({"nut": [5.0, 7, 6, 8]})
CALLS = [
    ("Reading a distribution", lambda _: replace(LOTS, demand=stats.poisson(3))),
    ("Adding up demand", lambda _: replace(LOTS, demand=[3, 4]).cumulative),
    ("Solving", lambda _: lotsize.solve(LOTS)),
    ("Solving", lambda _: lotsize.optimal_policy(LOTS)),
    ("Deciding", lambda _: lotsize.rolling_rule(LOTS).quantity(0, 0)),
    ("Simulating", lambda _: lotsize.simulate(LOTS, lambda *_: 9, paths=[9, 9])),
    ("Solving", lambda _: budget.solve(ORDERS)),
    ("Solving", lambda _: budget.best_confidence(ORDERS, 0)),
    ("Solving", lambda _: budget.marginal_costs(ORDERS)),
    ("Reading the problem", lambda _: replace(PLAN.problem)),
    ("Solving", lambda _: service.solve(PLAN.problem)),
    ("Evaluating", lambda _: service.reference_plan(PLAN.problem)),
    ("Simulating", lambda _: service.simulate(PLAN.problem, PLAN, runs=2)),
    ("Solving", lambda _: robust.solve(WEEKS.problem)),
    ("Solving", lambda _: robust.best_fixed_plan(WEEKS.problem)),
    ("Simulating", lambda _: robust.simulate(WEEKS.problem, WEEKS, runs=2)),
    ("Simulating", lambda _: robust.simulate_queue(0.5, lots=10)),
    ("Forecasting", lambda _: data.forecast(HISTORY, 2)),
    ("Reading", lambda folder: data.read_demand(folder / "demand.csv")),
]


@pytest.mark.parametrize(("doing", "call"), CALLS)
def test_a_call_that_may_be_long_has_one_line(doing, call, monkeypatch, tmp_path):
    (tmp_path / "demand.csv").write_text("month,nut\n2024-01,5\n2024-02,7\n2024-03,6\n")
    begun = []

    def note():
        begun.append(module._LINES[threading.get_ident()].tasks[0].doing)

    monkeypatch.setattr(module, "_wake_painter", note)
    call(tmp_path)
    assert begun == [doing]


LONG_CALLS = """
import signal, sys
import numpy as np
from scipy import stats
from planlib import budget, data, lotsize
from planlib.core.output import progress

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it

def lots(demand):
    return lotsize.Problem(demand=demand, setup_cost=200, holding_cost=1, backlog_cost=10)

long, orders = lots(stats.norm([100] * 1000, 20)), budget.paper.normal_orders()
calls = [
    lambda: lotsize.solve(lots(stats.gamma([0.3] * 120, scale=300))),
    lambda: lotsize.optimal_policy(long, step=4),
    lambda: lotsize.simulate(long, lotsize.rolling_rule(long)),
    lambda: budget.simulate(orders, budget.solve(orders), runs=10**7, yields=stats.dgamma(3)),
    lambda: data.forecast(np.random.default_rng(0).gamma(4, 5, (120, 20_000)), 12, season=12),
]
progress.DELAY, progress.INTERVAL = 0.05, 0.01
for call in calls:
    try:
        call()
        print("finished", flush=True)
    except KeyboardInterrupt:
        print("interrupted", flush=True)
    print("next", end="\\a", file=sys.stderr, flush=True)
print(lotsize.solve(lots([100, 100])).quantity)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a child SIGINT.")
def test_long_calls_stop_at_an_interrupt_and_wipe_their_line():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    settings = environment() | {"TQDM_DISABLE": ""}
    with subprocess.Popen([sys.executable, "-c", LONG_CALLS], env=settings, **pipes) as child:

        def read_until(*endings):
            text = b""
            while not text.endswith(endings):
                assert (byte := child.stderr.read(1)), text
                text += byte
            return text.decode()

        for _ in range(5):
            text = read_until(b"]")
            child.send_signal(signal.SIGINT)
            assert on_screen(text + read_until(b"\a")) == "next\a"
        assert child.stdout.read().split() == [b"interrupted"] * 5 + [b"200.0"]


@pytest.mark.slow
def test_showing_progress_loads_no_notebook_library():
    code = (
        "import os, sys, time; from planlib.core import progress\n"
        "os.environ['TQDM_DISABLE'], progress.DELAY = '', 0\n"
        "with progress.progress('Working', 2): time.sleep(0.6)\n"
        "print(*{'IPython', 'ipywidgets', 'ipykernel'} & set(sys.modules))"
    )
    assert on_screen(run(sys.executable, "-c", code).split("\n")[-2]) == ""
