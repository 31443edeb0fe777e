"""What the workbench knows of each model: its fields, the calls that they make, and its targets.

A field that `calls` does not read, such as the sd of Poisson demand, is hidden.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planlib import budget, lotsize, robust, service
from planlib.book.bench.calls import Call, Kept, Name, call
from planlib.book.bench.demand import FAMILIES, demand_fields, demand_of, distribution
from planlib.book.bench.fields import Count, Field, Number, Options, Row, Series, shortest
from planlib.budget.model import names
from planlib.core.errors import warn
from planlib.core.estimates import Estimate
from planlib.core.inputs import checks
from planlib.core.types import Input
from planlib.lotsize.model import COSTS
from planlib.robust.model import PER_PERIOD
from planlib.service.model import usage_of

Form = dict[str, Any]  # see `fields.Parts`
Steps = tuple[Call, Call, dict[str, Any]]  # the problem, the solve, and options for `simulate`
PROBLEM = Name("problem")
_DEMANDS = {False: "demand", True: "cumulative_demand"}


class Target(NamedTuple):
    """A number that the plan states, and what the simulation found."""

    what: str
    stated: float
    found: Estimate
    at_least: bool = False
    spec: str | None = None


def _numbers(item: object, names: Input, kind: type[Field] = Number) -> dict[str, Field]:
    return {name: kind(getattr(item, name)) for name in names}


def _name(value: object) -> Field:
    return Field(value, empty="none")


def _labels(given: tuple, count: int) -> list | None:
    """The periods' labels for a new horizon. Numbers and calendar periods go on counting."""
    if isinstance(given, checks.Numbered):
        return None
    counts = isinstance(given[-1], int | np.integer | pd.Period)
    more = range(1, count - len(given) + 1)
    return [*given, *(given[-1] + k if counts else f"{given[-1]} + {k}" for k in more)][:count]


def _applies_to(totals: bool) -> Options:
    options = {"demand per period": False, "cumulative demand": True}
    return Options(options, list(options)[totals])


class Budget:
    package = "budget"

    @staticmethod
    def form(problem: budget.Problem) -> Form:
        sizes = "normal_output", "crash_output", "normal_budget", "crash_budget", "normal_sd"
        orders = [
            Row(
                name=_name(order.name),
                **_numbers(order, ["due", "confidence"]),
                **demand_fields(order.law, f"orders[{k}].demand", order.demand),
            )
            for k, order in enumerate(problem.orders)
        ]
        shapes = {"skewed left": call("stats.gumbel_l"), "skewed right": call("stats.gumbel_r")}
        options = Row(step=Number(None, empty="any"), yields=Options({"normal": None} | shapes))
        plants = [Row(name=_name(plant.name), **_numbers(plant, sizes)) for plant in problem.plants]
        return {"order": orders, "plant": plants, "method and simulation": options}

    @staticmethod
    def calls(form: Form, _original: budget.Problem) -> Steps:
        plants = [call("budget.Plant", **row.values()) for row in form["plant"]]
        form["order"].sort(key=lambda row: row["due"])  # so one can be added between two others
        orders = [
            call("budget.Order", **row.values("name due confidence"), demand=demand_of(row))
            for row in form["order"]
        ]
        options = form["method and simulation"]
        problem = call("budget.Problem", plants=plants, orders=orders)
        solve = call("budget.solve", PROBLEM, step=options["step"])
        return problem, solve, {"runs": 100_000, "yields": options["yields"]}

    @staticmethod
    def targets(plan: budget.Plan, run: budget.Simulation) -> Iterator[Target]:
        orders = plan.problem.orders
        for k, (name, order) in enumerate(zip(names(orders), orders, strict=True)):
            yield Target(f"order {name} met", order.confidence, run.probabilities[k], True, ".2%")


class Robust:
    package = "robust"

    @staticmethod
    def form(problem: robust.Problem | robust.ClassProblem) -> Form:
        stage, caution = problem.stage, _numbers(problem, ["variability", "budget_factor"])
        form: Form = {"problem": Row(periods=Count(len(problem.periods)), **caution)}
        if isinstance(problem, robust.Problem):
            form["demand"] = Row(**_numbers(problem, ["mean", "sd"], Series))
        else:
            form["class"] = [
                Row(
                    name=_name(c.name),
                    **_numbers(c, ["budget_scale"]),
                    **_numbers(c, ["price", "committed", "mean", "sd"], Series),
                )
                for c in problem.classes
            ]
        form["stage"] = Row(
            **_numbers(stage, ["lead_time", "initial_wip", "initial_inventory"]),
            critical_utilization=Number(stage.critical_utilization, empty="no congestion"),
            **_numbers(stage, PER_PERIOD, Series),
        )
        families = Options({name: name for name in FAMILIES})
        form["simulation"] = Row(distribution=families, correlation=Number(0.0))
        return form

    @staticmethod
    def calls(form: Form, original: robust.Problem | robust.ClassProblem) -> Steps:
        shared = form["problem"].values()
        shared["periods"] = _labels(original.periods, shared["periods"])
        shared["stage"] = call("robust.Stage", **form["stage"].values())
        rows = form.get("class") or [form["demand"]]
        demands = [row.values() | {"mean": row.each("mean")} for row in rows]
        mean, sd = ([row.each(name) for row in rows] for name in ("mean", "sd"))
        if "class" in form:
            classes = [call("robust.CustomerClass", **demand) for demand in demands]
            problem = call("robust.ClassProblem", classes=classes, **shared)
        else:
            problem, mean, sd = call("robust.Problem", **demands[0], **shared), mean[0], sd[0]
        family, correlation = form["simulation"].values().values()
        demand = None if family == "normal" else distribution(family, mean, sd)
        options = {"demand": demand, "correlation": correlation or None}
        return problem, call("robust.solve", PROBLEM), options

    @staticmethod
    def targets(plan: robust.Plan | robust.ClassPlan, run: robust.Simulation) -> Iterator[Target]:
        if isinstance(plan, robust.ClassPlan) and run.profit:
            yield Target("mean profit", plan.profit, run.profit, at_least=True)
        else:
            yield Target("mean cost", plan.cost, run.cost)


class LotSize:
    package = "lotsize"

    @staticmethod
    def form(problem: lotsize.Problem) -> Form:
        name = _DEMANDS[totals := problem.demand is None]
        methods = {
            f"one lot, by {criterion}": call("lotsize.solve", PROBLEM, criterion=criterion)
            for criterion in ("risk", "cost", "product")
        }
        for policy in "rolling_rule", "optimal_policy", "silver_meal":
            methods[policy.replace("_", " ")] = call(f"lotsize.{policy}", PROBLEM)
        lookahead = Number(12, empty="all")  # a far view makes the rolling rule slow
        demand = demand_fields(getattr(problem, name), name, totals=totals)
        return {
            "problem": Row(
                periods=Count(problem.horizon), method=Options(methods), lookahead=lookahead
            ),
            "demand": Row(**demand, distribution_applies_to=_applies_to(totals)),
            "costs and stock": Row(
                **_numbers(problem, COSTS, Series),
                capacity=Series(problem.capacity, empty="no limit"),
                initial_inventory=Number(problem.initial_inventory),
            ),
        }

    @staticmethod
    def calls(form: Form, original: lotsize.Problem) -> Steps:
        periods = _labels(original.periods, form["problem"]["periods"])
        totals, solve = form["demand"]["distribution_applies_to"], form["problem"]["method"]
        given = {_DEMANDS[totals]: demand_of(form["demand"], totals)}
        given |= form["costs and stock"].values()
        if solve.name == "lotsize.rolling_rule":
            solve = call(solve.name, PROBLEM, lookahead=form["problem"]["lookahead"])
        return call("lotsize.Problem", **given, periods=periods), solve, {}

    @staticmethod
    def targets(result: Input, run: lotsize.Simulation) -> Iterator[Target]:
        if isinstance(result, lotsize.OptimalPolicy):
            yield Target("mean total cost", result.cost, run.cost)
        if isinstance(result, lotsize.Decision):
            yield Target("mean cost per period", result.cost, run.cost)
            if run.risk:
                yield Target("risk", result.risk, run.risk, spec=".2%")


class Service:
    package = "service"

    @staticmethod
    def form(problem: service.Problem) -> Form:
        name = _DEMANDS[totals := problem.demand is None]
        # One resource more than there are, so that a source can be given to a new one.
        resources = [*problem.resources, f"resource {len(problem.resources) + 1}"]
        usage = {f"usage of {e}": usage_of(problem, e) for e in problem.resources}
        deviations = {"none": None, "quadratic": call("service.Deviation.quadratic")}
        start, weight = "none", 1.0
        if given := problem.deviation:
            start = "quadratic" if given.cost is np.square else "as given"
            kept = (
                Kept(getattr(given, f), Name(f"original.deviation.{f}")) for f in ("cost", "slope")
            )
            deviations.setdefault(start, call("service.Deviation", *kept))
            weight = given.weight
        tables = {
            "holding_cost": problem.holding_cost,
            "service_level": problem.promised,
            "shortage_cost": problem.backlog_cost,
            f"usage of {resources[-1]}": np.ones(problem.shape),
            "deviation_weight": service.model.by_product(problem, "weight", weight),
        } | usage
        numbered = isinstance(problem.products, checks.Numbered)
        products = [
            Row(
                name=_name(None if numbered else product),
                **demand_fields(getattr(problem, name)[i], f"{name}[{i}]", totals=totals),
                **{key: Series(table[i]) for key, table in tables.items()},
                initial_inventory=Number(problem.initial_inventory[i]),
            )
            for i, product in enumerate(problem.products)
        ]
        sources = [
            Row(
                name=_name(source.name),
                resource=Options({e: e for e in resources}, source.resource),
                unit_cost=Series(source.unit_cost),
                capacity=Series(source.capacity, empty="no limit"),
            )
            for source in problem.sources
        ]
        targets = {"service level": ["service_level"], "shortage cost": ["shortage_cost"]}
        targets["both, if hard"] = ["service_level", "shortage_cost"]
        stated = [n for n in targets["both, if hard"] if getattr(problem, n) is not None]
        general = Row(
            periods=Count(problem.shape[1]),
            distributions_apply_to=_applies_to(totals),
            target_set_by=Options(targets, next(k for k in targets if targets[k] == stated)),
            terminal=Options({k: k for k in ("each", "total", "free")}, problem.terminal),
            hard=Options({"no": False, "yes": True}, "yes" if problem.hard else "no"),
            deviation=Options(deviations, start),
        )
        methods = Options({"optimum": None, "exchange": "exchange"})
        options = Row(method=methods, correlation=Number(0.0))
        return {
            "problem": general,
            "source": sources,
            "product": products,
            "method and simulation": options,
        }

    @staticmethod
    def calls(form: Form, original: service.Problem) -> Steps:
        general, products, options = form["problem"], form["product"], form["method and simulation"]

        def by_product(name: str) -> Input:
            values = [row[name] for row in products]
            varies = any(isinstance(value, list) for value in values)
            return [row.each(name) for row in products] if varies else shortest(values)

        periods = _labels(original.periods, general["periods"])
        totals = general["distributions_apply_to"]
        given: dict[str, Any] = {_DEMANDS[totals]: [demand_of(row, totals) for row in products]}
        for name in "holding_cost", *general["target_set_by"], "initial_inventory":
            given[name] = by_product(name)
        given["sources"] = [call("service.Source", **row.values()) for row in form["source"]]
        usage = {
            e: by_product(f"usage of {e}") for e in (row["resource"] for row in form["source"])
        }
        given["usage"] = usage if len(usage) > 1 else usage.popitem()[1]
        if deviation := general["deviation"]:
            weight = by_product("deviation_weight")
            given["deviation"] = call(deviation.name, *deviation.arguments, weight=weight)
        labels = [row["name"] for row in products]
        if any(name is not None for name in labels):
            given["products"] = [k if n is None else n for k, n in enumerate(labels, start=1)]
        if original.rolling:
            given["rolling"] = True
        problem = call(
            "service.Problem", **given, **general.values("terminal hard"), periods=periods
        )
        solve = call("service.solve", PROBLEM, method=options["method"])
        return problem, solve, {"correlation": options["correlation"] or None}

    @staticmethod
    def targets(plan: service.Plan, run: service.Simulation) -> Iterator[Target]:
        problem = plan.problem
        priced = problem.hard or problem.deviation or problem.service_level is None
        if not (priced or problem.holding_cost.all()):
            warn("With a holding cost of 0, a service level implies that a shortage is free too.")
        instead = ", with holding and shortage for the deviation" if problem.deviation else ""
        yield Target(f"mean cost{instead}", plan.expected_cost, run.cost)
        for i, t in enumerate(np.argmin(plan.service - problem.promised, axis=1)):
            what = f"service, product {problem.products[i]}, worst period ({problem.periods[t]})"
            yield Target(what, problem.promised[i, t], run.service[i, t], True, ".1%")


MODELS: dict[type, Any] = {
    budget.Problem: Budget,
    robust.Problem: Robust,
    robust.ClassProblem: Robust,
    lotsize.Problem: LotSize,
    service.Problem: Service,
}
