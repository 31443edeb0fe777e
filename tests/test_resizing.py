"""`replace` with demand of another size gives the problem that would have been written afresh."""

from dataclasses import replace

import numpy as np
import pytest

from planlib import InputError, lotsize, robust, service

STAGE = robust.Stage(capacity=9, lead_time=1, holding_cost=1, backlog_cost=5)
LOTS = {"setup_cost": 4, "holding_cost": 1, "backlog_cost": 9, "capacity": 5}
SHARED = {"holding_cost": 1, "sources": [service.Source(2, 9)], "initial_inventory": 1}


def assert_same(first, second, fields):
    for field in fields:
        assert np.array_equal(getattr(first, field), getattr(second, field))


@pytest.mark.parametrize("demand", [[1], [1, 2, 3]])
def test_lot_sizing_takes_another_horizon(demand):
    changed = replace(lotsize.Problem(demand=[1, 2], **LOTS), demand=demand)
    assert_same(changed, lotsize.Problem(demand=demand, **LOTS), [*LOTS, "unit_cost", "periods"])


def test_the_costs_of_another_problem_still_set_the_horizon():
    costs = lotsize.Problem(demand=[1, 2], **LOTS).holding_cost
    assert lotsize.Problem(demand=3, **LOTS | {"holding_cost": costs}).horizon == 2


def test_robust_planning_takes_another_horizon():
    problem = replace(robust.Problem(stage=STAGE, mean=[1, 2], sd=0.5), mean=[1, 2, 3])
    assert problem.sd.tolist() == [0.5] * 3
    group = replace(robust.CustomerClass(price=7, mean=[1, 2], sd=0.5), mean=[1, 2, 3])
    assert [group.price.tolist(), group.committed.tolist()] == [[7] * 3, [0] * 3]
    assert len(robust.CustomerClass(price=7, mean=problem.sd).mean) == 3


@pytest.mark.parametrize(
    ("given", "shape"),
    [
        ({"service_level": 0.9}, (1, 3)),
        ({"shortage_cost": 4, "usage": {"capacity": 2}}, (3, 1)),
        ({"service_level": [0.8, 0.9], "usage": [1, 2]}, (2, 3)),
        ({"service_level": [[0.8, 0.9]]}, (3, 2)),
    ],
)
def test_service_levels_take_other_products_and_periods(given, shape):
    problem = service.Problem(demand=np.ones((2, 2)), **SHARED, **given)
    changed = replace(replace(problem, hard=False), demand=np.full(shape, 3))
    fresh = service.Problem(demand=np.full(shape, 3), **SHARED, **given)
    assert_same(changed, fresh, ["holding_cost", "promised", "initial_inventory", "products"])
    assert service.solve(changed).cost == service.solve(fresh).cost


def test_a_list_of_the_old_size_is_blamed_even_if_its_entries_are_equal():
    problem = lotsize.Problem(demand=[1, 2], **LOTS | {"backlog_cost": [9, 9]})
    with pytest.raises(InputError, match="backlog_cost must be one number or 3"):
        replace(problem, demand=[1, 2, 3])
    problem = service.Problem(demand=np.ones((2, 4)), service_level=[0.9, 0.9], **SHARED)
    with pytest.raises(InputError, match=r"service_level must .* got 2\.$"):
        replace(problem, demand=np.ones((3, 4)))
