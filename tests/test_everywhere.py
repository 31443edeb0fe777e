"""What holds in all four models: threads, plain consoles, intervals and unlimited capacity."""

import io
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np
import pytest
from project import environment, run
from pytest import approx
from scipy import stats
from service_cases import single

from planlib import InputError, lotsize, robust, service
from planlib.catalogue import MODELS, load
from planlib.core.estimates import mean_of
from planlib.core.output.claims import audit

SWEEP = """
from concurrent.futures import ThreadPoolExecutor, wait
from planlib import robust, service

def costs(seed):
    model = robust.build_model(robust.variant(seed), tangents=4)
    return robust.solve_model(model).cost, service.solve(service.variant(seed), "lp").cost

with ThreadPoolExecutor(4) as pool:
    jobs, beats = [pool.submit(costs, seed) for seed in range(8)], 0
    while wait(jobs, timeout=0.002).not_done:
        print("beat", flush=True)
        beats += 1
print(beats, [job.result() for job in jobs] == list(map(costs, range(8))))
"""


@pytest.mark.slow
def test_pyomo_models_solve_in_threads():
    # In a process of its own, which ends itself should it hang.
    guard = "import faulthandler; faulthandler.dump_traceback_later(240, exit=True)"
    *lines, last = run(sys.executable, "-c", guard + SWEEP).splitlines()
    assert set(lines) == {"beat"} and last == f"{len(lines)} True"  # no line is lost or added


@pytest.fixture
def restless():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_a_sweep_in_threads_equals_a_loop(name, restless):
    model = load(name)
    problems = [model.variant(seed) for seed in range(8)]
    if name == "lotsize":  # these share one law, and so what is kept for it
        problems = [replace(problems[0], backlog_cost=cost) for cost in range(3, 19)]

    def outcome(problem):
        result = model.solve(problem)
        return result.to_frame().to_csv(), repr(model.simulate(problem, result, runs=50))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, problems)) == list(map(outcome, problems))


def printed(encoding, *items):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding, newline="\n")) as output:
        print(*(item() if callable(item) else item for item in items), flush=True)
    return output.buffer.getvalue().decode(encoding)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_everything_prints_on_a_plain_console(encoding):
    for model in map(load, MODELS):
        result = model.solve(problem := model.variant(1))
        simulation = model.simulate(problem, result, runs=3)
        assert "cost" in printed(encoding, result, simulation, result.plot())
        assert "Claim(item=" in printed(encoding, model.paper.claims())
    assert "gamma" in printed(encoding, audit(robust.paper.claims(), notes=True))
    assert printed(encoding, lambda: f"{mean_of([-1, -1]):.0f}") == "-1 (-1 to -1)\n"
    assert "Silver-Meal" in printed(encoding, lotsize.silver_meal(lotsize.variant(1)))
    with pytest.raises(InputError) as error:
        single(holding_cost=[[1, 2]])
    assert "products" in printed(encoding, error.value)
    with pytest.raises(InputError) as error:
        single(products=["Болт"], holding_cost={"Nut": 1})
    assert "\\u0411" in printed(encoding, error.value)
    assert "Болт" in printed("utf-8", error.value)


@pytest.mark.slow
def test_the_readmes_decision_goes_down_a_windows_pipe():
    code = (
        "from scipy import stats; from planlib import lotsize\n"
        "print(lotsize.solve(lotsize.Problem(demand=stats.poisson([20, 40, 60, 40]),"
        " setup_cost=100, holding_cost=1, backlog_cost=10)))"
    )
    text = run(sys.executable, "-c", code, env=environment() | {"PYTHONIOENCODING": "cp1252"})
    assert text.startswith("Decision(quantity") and text.isascii()


def test_no_interval_passes_what_its_quantity_can_be():
    problem = lotsize.paper.example(reading="sums")
    rate = lotsize.simulate(problem, lotsize.optimal_policy(problem), runs=20, seed=1).fill_rate
    assert rate.low < rate.value < rate.high == 1
    shares = "service", "fill_rate", "mean_service", "mean_fill_rate", "period_service"
    seen = 0
    for model in map(load, MODELS):
        result = model.solve(problem := model.variant(1))
        for seed in range(12):
            simulation = model.simulate(problem, result, runs=2, seed=seed)
            for name in (*shares, "cost", "tail_cost", "setups"):
                if (estimate := getattr(simulation, name, None)) is not None:
                    most = 1 if name in shares else np.inf
                    assert np.min(estimate.low) >= 0 and np.max(estimate.high) <= most, name
                    seen += 1
    assert seen > 100


def unlimited_results(capacity):
    lots = replace(
        lotsize.variant(1), demand=stats.poisson([9, 40, 20, 8, 30, 5]), capacity=capacity
    )
    yield lotsize.solve(lots)
    yield lotsize.optimal_policy(lots)
    yield lotsize.rolling_rule(lots)
    demand = stats.norm([100, 120, 80, 90, 150, 60], 20)
    for terminal in "each", "total", "free":
        products = single(demand=demand, sources=[service.Source(3, capacity)], terminal=terminal)
        yield from (service.solve(products, method) for method in ("interior", "lp", "exchange"))
    yield service.solve(replace(products, hard=True))
    stage = replace(robust.paper.stage(), capacity=capacity)
    weeks = robust.Problem(stage=stage, mean=demand.mean(), sd=20)
    yield from (robust.solve(weeks, method=method) for method in ("direct", "pyomo"))
    yield robust.solve_model(robust.build_model(weeks))


@pytest.mark.slow
@pytest.mark.parametrize("limits", [np.inf, [np.inf] * 6, [np.inf, 15, 0, np.inf, 25, 30]], ids=str)
def test_infinite_capacity_is_no_limit(limits):
    ample = np.minimum(limits, 1e5)
    for result, expected in zip(unlimited_results(limits), unlimited_results(ample), strict=True):
        model = load(type(result).__module__.split(".")[1])
        if not isinstance(result, robust.Plan):  # its optimal plans may tie
            assert result.to_frame().to_numpy(float) == approx(
                expected.to_frame().to_numpy(float), abs=0.05
            )
        assert getattr(result, "cost", 0) == approx(getattr(expected, "cost", 0), rel=1e-6)
        assert not any(table.isna().any().any() for table in result.tables().values())
        assert np.isfinite(model.simulate(result.problem, result, runs=5).cost.value)
        assert result.plot().to_svg()


def test_minus_infinity_is_no_capacity():
    for build in service.Source, lambda _, c: replace(lotsize.variant(1), capacity=c):
        with pytest.raises(InputError, match="capacity"):
            build(1, -np.inf)
