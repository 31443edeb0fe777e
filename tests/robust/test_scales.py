"""A small class or period beside a large one."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from planlib import InputError, robust


def classes(large, price=20, sd=0.02):
    stage = robust.Stage(
        capacity=3 * large, lead_time=0, production_cost=2, holding_cost=1, backlog_cost=30
    )
    small = robust.CustomerClass(price=price, mean=[2.5] * 4, sd=sd)
    other = robust.CustomerClass(price=10, mean=[large] * 4, sd=0.2 * large)
    return robust.ClassProblem(stage=stage, classes=[small, other])


@pytest.mark.parametrize("large", [2.1e3, 2.1e7, 2.1e9, 2.1e12])
def test_a_small_class_gets_its_own_limit_and_its_own_risk(large):
    plan = robust.solve(classes(large))
    assert plan.accepted[0].sum() == approx(10 - 0.02 * 5**0.5, abs=1e-3)
    assert np.all(plan.accepted[0].cumsum() <= plan.problem.limits[0] + 1e-3)
    risk = robust.simulate(plan.problem, plan).violations.value[0, -1]
    assert risk == approx(stats.norm.sf(5**0.5 / 2), abs=0.02)
    assert not robust.solve(classes(large, price=1.9)).accepted[0].any()


def test_a_class_that_a_method_cannot_see_is_refused():
    with pytest.raises(InputError, match="class 1 is below 1e-08.*method='direct'"):
        robust.solve(classes(2.1e12), method="dual")
    with pytest.raises(InputError, match="class 1 is below 1e-13"):
        robust.solve(classes(1e14))


def test_a_small_period_is_late_as_often_as_its_own_demand_makes_it():
    stage = robust.Stage(capacity=1e8, lead_time=0, holding_cost=1, backlog_cost=3)
    plan = robust.solve(robust.Problem(stage=stage, mean=[2.5, 2.1e7], sd=[0.5, 4e6]))
    served = robust.simulate(plan.problem, plan).period_service.value[0]
    assert served == approx(stats.norm.cdf(0.5), abs=0.02)
