"""Wrong inputs are refused by name; right ones are accepted in any usual form."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from planlib import InputError, robust
from planlib.robust import model, paper

STAGE, PROBLEM, MARKET = paper.stage(), paper.problem(), paper.class_problem()
GROUP = MARKET.classes[0]


@pytest.mark.parametrize(
    ("original", "field", "value"),
    [
        (STAGE, "capacity", -1),
        (STAGE, "capacity", None),
        (STAGE, "capacity", [[1, 2]]),
        (STAGE, "lead_time", np.nan),
        (STAGE, "critical_utilization", 80),
        (STAGE, "critical_utilization", 1),
        (STAGE, "backlog_cost", "60"),
        (STAGE, "wip_cost", -4),
        (STAGE, "initial_wip", -1),
        (STAGE, "initial_inventory", np.inf),
        (PROBLEM, "stage", None),
        (PROBLEM, "mean", []),
        (PROBLEM, "mean", [np.nan] * 12),
        (PROBLEM, "mean", np.ones(1001)),
        (PROBLEM, "mean", np.ones((2, 12))),
        (PROBLEM, "mean", stats.norm(100, 20)),
        (PROBLEM, "sd", -1),
        (PROBLEM, "sd", [1, 2]),
        (PROBLEM, "variability", -1),
        (PROBLEM, "budget_factor", [1, 2]),
        (PROBLEM, "periods", ["May"] * 12),
        (GROUP, "price", -1),
        (GROUP, "committed", 21),
        (GROUP, "budget_scale", np.nan),
        (MARKET, "classes", []),
        (MARKET, "classes", [PROBLEM]),
        (MARKET, "classes", [GROUP, GROUP]),
        (MARKET, "classes", [GROUP, robust.CustomerClass(price=1, mean=[1, 2])]),
        (MARKET, "classes", [replace(GROUP, name=None)] * 51),
    ],
)
def test_a_wrong_field_is_named(original, field, value):
    with pytest.raises(InputError, match=field):
        replace(original, **{field: value})


def simulate(problem=PROBLEM, **options):
    return robust.simulate(problem, robust.solve(PROBLEM), **options)


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("capacity", lambda: replace(PROBLEM, stage=replace(STAGE, capacity=[1, 2]))),
        ("wip", lambda: replace(STAGE, capacity=[1, 2]).output([1, 2, 3])),
        ("problem", lambda: robust.solve(STAGE)),
        ("problem", lambda: robust.best_fixed_plan(MARKET)),
        ("method", lambda: robust.solve(PROBLEM, method="fast")),
        ("model", lambda: robust.solve_model(PROBLEM)),
        ("tangents", lambda: robust.build_model(PROBLEM, tangents=10**6)),
        ("protection", lambda: robust.build_model(PROBLEM, protection="primal")),
        (
            "protection",
            lambda: robust.solve(robust.Problem(stage=STAGE, mean=np.ones(600)), method="dual"),
        ),
        ("budgets", lambda: model.protection([1, 2], [1, 2, 3])),
        ("result", lambda: simulate(MARKET)),
        ("result", lambda: simulate(robust.Problem(stage=STAGE, mean=[1, 2]))),
        ("runs", lambda: simulate(runs=10**9)),
        ("demand", lambda: simulate(demand=stats.cauchy())),
        ("demand", lambda: simulate(demand=[1, 2])),
        ("correlation", lambda: simulate(correlation=50)),
        ("utilization", lambda: robust.simulate_queue(1)),
        ("seed", lambda: robust.variant(-1)),
    ],
)
def test_a_wrong_argument_is_named(field, call):
    with pytest.raises(InputError, match=field):
        call()


@pytest.mark.parametrize("form", [list, tuple, pd.Series])
def test_any_sequence_will_do(form):
    problem = robust.Problem(stage=STAGE, mean=form(PROBLEM.mean), sd=form(PROBLEM.sd))
    assert robust.solve(problem).cost == pytest.approx(199593.57)


def test_a_problem_keeps_its_own_data():
    values = np.array([5.0, 6.0])
    problem = robust.Problem(stage=replace(STAGE, capacity=values), mean=values, sd=values)
    values[:] = 0
    for kept in (problem.mean, problem.sd, problem.stage.capacity):
        assert kept.tolist() == [5, 6]
        assert not kept.flags.writeable


@pytest.mark.parametrize("problem", [PROBLEM, MARKET])
def test_problems_and_plans_survive_copying(problem):
    plan = robust.solve(problem)
    for twin in (pickle.loads(pickle.dumps(plan)), copy.deepcopy(plan)):
        assert robust.solve(replace(twin.problem)).cost == twin.cost == plan.cost


@pytest.mark.slow
@pytest.mark.parametrize("periods", [1, 3])
def test_results_show_hostile_names_as_text(periods):
    names = [r"$\broken{$", "<b>", "_=A1"]
    classes = [robust.CustomerClass(name=n, price=200, mean=[30] * periods, sd=3) for n in names]
    shared = {"stage": STAGE, "periods": names[:periods]}
    market = robust.ClassProblem(classes=classes, **shared)
    for problem in (robust.Problem(mean=[0] * periods, **shared), market):
        plan = robust.solve(problem)
        for result in (plan, robust.simulate(problem, plan, runs=10)):
            assert list(result.to_frame().index) == names[:periods]
            assert "<b>" not in result._repr_html_()
            assert rb"$\broken{$" in result.plot().to_svg()
            assert not any(table.isna().any().any() for table in result.tables().values())
    assert list(plan.tables()["accepted"]) == list(plan.tables()["classes"].index) == names
