import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from planlib import InfeasibleError, InputError, SolverError
from planlib.core.highs import Highs
from planlib.core.inputs import checks


@pytest.mark.parametrize(
    "value",
    [np.nan, np.inf, -1, "3", True, None, [], [1, None, 2], [1, 2], [[1, 2, 3]], 1j, {1, 2, 3}]
    + [10**400, pd.Series([1, pd.NA, 2], dtype="Int64"), np.ma.array([1, 2, 3], mask=[0, 1, 0])],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_per_period_input_is_named(value):
    with pytest.raises(InputError, match="capacity"):
        checks.per_period("capacity", value, 3, at_least=0)


def test_the_message_gives_the_position_the_value_and_the_cure():
    with pytest.raises(InputError, match=r"level\[1\] .* 95% as 0.95\); got 95"):
        checks.probability("level", [0.9, 95])


def test_default_labels_follow_the_size_and_a_users_labels_do_not():
    assert checks.labels("periods", checks.labels("periods", None, 3), 2) == (1, 2)
    with pytest.raises(InputError, match="periods"):
        checks.labels("periods", (1, 2, 3), 2)


def small_model(limit, sense):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.NonNegativeReals)
    model.limit = pyo.Constraint(expr=limit(model.x))
    model.goal = pyo.Objective(expr=3 * model.x, sense=sense)
    return model


@pytest.mark.parametrize(
    ("limit", "sense"), [(lambda x: x >= 2, pyo.minimize), (lambda x: x <= 2, pyo.maximize)]
)
def test_a_dual_is_the_objectives_change_per_unit_of_the_bound(limit, sense):
    highs = Highs(small_model(limit, sense))
    assert highs.solve() == 6
    assert highs.duals()[highs.model.limit] == 3


def test_highs_returns_no_answer_without_an_optimum():
    with pytest.raises(InfeasibleError):
        Highs(small_model(lambda x: x <= -1, pyo.minimize)).solve()
    with pytest.raises(SolverError, match="(?i)unbounded"):
        Highs(small_model(lambda x: x >= 1, pyo.maximize)).solve()
