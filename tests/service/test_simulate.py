from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from service_cases import awkward, factory, single

from planlib import InfeasibleError, InputError, service
from planlib.service import Source, paper
from planlib.service._engine.program import Program
from planlib.service._engine.replan import first_period
from planlib.service.simulate import window


def near(estimate, truth):
    return np.all(np.abs(estimate.value - truth) <= 2 * estimate.half_width + 1e-6 * np.abs(truth))


TOTALS = np.array([100.0, 220, 300])


@pytest.mark.parametrize(
    "problem",
    [
        paper.dip(),
        replace(paper.ramp(), deviation=service.Deviation.quadratic(0.01)),
        single(demand=stats.poisson([3, 9, 4]), sources=[Source(5, 5), Source([1, 9, 7], 2)]),
        single(demand=[stats.expon(0, 50), 20, stats.uniform(0, 90)], initial_inventory=30),
        single(demand=None, cumulative_demand=stats.norm(TOTALS, [0, 30, 20])),
        single(demand=None, cumulative_demand=stats.gamma(TOTALS / 20, scale=20)),
        single(sources=[Source(1, 110, "a"), Source(2, resource="b")], usage={"a": 1, "b": 3}),
    ],
)
def test_simulation_confirms_the_computed_cost_and_service(problem):
    plan = service.solve(problem)
    simulation = service.simulate(problem, plan, runs=20_000)
    assert near(simulation.cost, plan.expected_cost)
    assert near(simulation.service, plan.service)


@pytest.mark.slow
def test_the_fill_rate_has_its_closed_form_and_an_honest_interval():
    problem = single(demand=stats.expon(scale=50))
    plan = service.solve(problem)
    rates = [service.simulate(problem, plan, runs=2000, seed=k).mean_fill_rate for k in range(200)]
    assert 180 <= sum(rate.covers(0.9) for rate in rates) <= 198  # memoryless: the service level


def test_correlation_widens_cumulative_demand():
    plan, sd = service.solve(single()), np.array([20, 10, 15])
    spread = np.sqrt(sd @ 0.7 ** np.abs(np.subtract.outer(range(3), range(3))) @ sd)
    simulation = service.simulate(plan.problem, plan, runs=20_000, correlation=0.7)
    assert near(simulation.service[0, -1], stats.norm(300, spread).cdf(plan.supply[0, -1]))


@pytest.mark.parametrize("options", [{}, {"correlation": 0.5}, {"replan": True}])
def test_normal_totals_draw_the_paths_of_independent_demand(options):
    problem = paper.dip()
    totals = replace(problem, demand=None, cumulative_demand=problem.cumulative)
    plan = service.solve(problem)
    first, second = (service.simulate(p, plan, runs=20, **options) for p in (problem, totals))
    assert first.costs == approx(second.costs, rel=1e-6)


def test_a_known_path_by_hand():
    problem = single(demand=[10, 10, 10])
    plan, path = service.solve(problem), [14, 10, 2]
    fixed = service.simulate(problem, plan, runs=2, demand=path)
    assert fixed.cost.value == approx(300 + 18 * 4 + 18 * 4 + 2 * 4)
    assert fixed.fill_rate.value[0] == approx([10 / 14, 0.6, 1])
    rolled = service.simulate(problem, plan, runs=2, demand=path, replan=True)
    assert rolled.cost.value == approx(340 + 18 * 4 + 2 * 8)
    assert rolled.service.value[0].tolist() == [0, 1, 1]


def test_replanning_on_ample_capacity_is_a_newsvendor_in_every_period():
    problem = single(sources=[Source(0)])
    simulation = service.simulate(problem, service.solve(problem), runs=4000, replan=True)
    assert near(simulation.cost, 20 * stats.norm.pdf(stats.norm.ppf(0.9)) * 45)
    assert near(simulation.service, 0.9)


@pytest.mark.slow
@pytest.mark.parametrize("terminal", ["each", "total", "free"])
@pytest.mark.parametrize("hard", [False, True])
def test_runs_solved_together_agree_with_runs_solved_alone(terminal, hard):
    problem = factory(3, 5)
    sources = [Source(1, 1.25 * problem.sources[0].capacity)]
    whole = replace(problem, sources=sources, terminal=terminal, hard=hard)
    rest = window(whole, slice(1, None), demand=whole.demand[:, 1:])
    stocks = np.outer([-900, -200, 0, 300, 5000], [1, 0.5, 0.2])

    def alone(stock):
        try:
            return service.solve(replace(rest, initial_inventory=stock))
        except InfeasibleError:
            return service.solve(replace(rest, initial_inventory=stock, hard=False))

    expected = [alone(stock).production[:, 0] for stock in stocks]
    assert first_period(Program.of(rest), stocks) == approx(np.array(expected), abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_awkward_problems_can_be_replanned(seed):
    problem = replace(awkward(seed), hard=False)
    simulation = service.simulate(problem, service.solve(problem), runs=3, replan=True)
    assert np.isfinite(simulation.to_frame()).all().all()


@pytest.mark.parametrize("demand", [stats.poisson([3, 9, 4]), stats.gamma([3, 9, 4])])
def test_other_laws_can_be_replanned(demand):
    plan = service.solve(single(demand=demand, terminal="free", sources=[Source(0)]))
    assert service.simulate(plan.problem, plan, runs=100, replan=True).cost.high < plan.cost


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"runs": 1}, "runs"),
        ({"runs": 10**9}, "runs"),
        ({"runs": 10**6, "replan": True}, "runs"),
        ({"correlation": 50}, "correlation"),
        ({"demand": [1, 2]}, "demand"),
        ({"result": "plan"}, "result"),
        ({"result": service.reference_plan(single())}, "result"),
        ({"problem": replace(paper.dip(), sources=[Source(1, 10)])}, "capacity"),
        (
            {
                "problem": replace(
                    paper.dip(), demand=None, cumulative_demand=stats.expon(0, np.ones((5, 10)))
                ),
                "replan": True,
            },
            "cumulative_demand",
        ),
    ],
)
def test_wrong_input_is_named(changes, field):
    arguments = {"problem": paper.dip(), "result": service.reference_plan(paper.dip())}
    with pytest.raises(InputError, match=field):
        service.simulate(**arguments | changes)


def test_the_table_and_the_summary_of_a_known_path():
    problem = single(
        demand=stats.norm(np.full((2, 2), 50), 5), service_level=[0.8, 0.95], products=["a", "b"]
    )
    plan = service.evaluate(problem, np.full((2, 2), 50))
    run = service.simulate(problem, plan, runs=2, demand=[[40, 80], [30, 50]])
    assert run.to_frame()[["promised", "service", "fill_rate"]].T.to_dict("list") == {
        ("a", 1): [0.8, 1, 1],
        ("a", 2): [0.8, 0, 0.75],
        ("b", 1): [0.95, 1, 1],
        ("b", 2): [0.95, 1, 1],
    }
    summary = {name: getattr(value, "value", value) for name, value in run.summary().items()}
    cost = 10 * 200 + 2 * (10 + 20 + 20) + 8 * 20
    assert summary == approx({"runs": 2, "cost": cost, "service": 0.75, "fill rate": 0.9})


def test_replanning_certain_demand_repeats_the_plan():
    sources = [Source([1, 3, 2, 4], [120, 150, 20, 60]), Source(40)]
    problem = single(demand=[100, 80, 90, 70], sources=sources, holding_cost=[[1, 2, 3, 1]])
    plan = service.solve(problem)
    assert service.simulate(problem, plan, runs=2, replan=True).cost.value == approx(plan.cost)


def test_hard_levels_name_the_first_period_that_lacks_capacity():
    problem = single(demand=[10, 15, 50], sources=[Source(1, 10)], hard=True, periods=list("abc"))
    with pytest.raises(InfeasibleError, match="45 more units of capacity, the first .* period b"):
        service.solve(problem)


def test_replanning_gives_each_period_its_own_weight_of_deviation():
    problem = service.Problem(
        demand=[100, 100, 100],
        holding_cost=1,
        service_level=0.9,
        sources=[Source([40, 10, 30])],
        deviation=service.Deviation.quadratic([[1e6, 0.5, 9]]),
    )
    # Period 2 makes 20 ahead, where the slope of 0.5 x² equals the saving on a unit.
    by_hand = 40 * 100 + 10 * 120 + 30 * 80 + 20
    replanned = service.simulate(problem, service.solve(problem), runs=2, replan=True)
    assert replanned.cost.value == approx(by_hand, abs=0.1)
