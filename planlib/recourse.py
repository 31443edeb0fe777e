"""Planning on scenarios: production may react to the demand that is known when it is decided.

Each scenario gets a plan of its own. The plans must agree wherever their scenarios cannot yet be
told apart. All of them together are one linear program.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

from planlib import service
from planlib.core.errors import InputError, warn
from planlib.core.highs import Highs
from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.output.result import Result
from planlib.core.rounding import settled
from planlib.core.types import Array, Expression, Model, Numbers, frozen
from planlib.service.model import arranged, usage_of

if TYPE_CHECKING:
    from planlib.core.output.style import Figure

MAX_VARIABLES = 150_000


def add_balance(m: Model, problem: service.Problem, paths: Array) -> None:
    """In each scenario, production and demand change the stock or the backlog."""
    cells = m.scenarios * m.products * m.periods
    m.make, m.stock, m.backlog = (pyo.Var(cells, bounds=(0, None)) for _ in range(3))

    @m.Constraint(cells)
    def balance(m: Model, n: int, i: int, t: int) -> Expression:
        before = problem.initial_inventory[i]
        if t > 0:
            before = m.stock[n, i, t - 1] - m.backlog[n, i, t - 1]
        after = m.stock[n, i, t] - m.backlog[n, i, t]
        return after == before + m.make[n, i, t] - paths[n, i, t]


def add_capacity(m: Model, problem: service.Problem) -> None:
    """Production uses no more of a resource than is drawn from its sources."""
    limit = by_source(problem, "capacity")
    m.draw = pyo.Var(m.scenarios, m.sources, m.periods, bounds=lambda m, n, k, t: (0, limit[k, t]))

    @m.Constraint(m.scenarios, problem.resources, m.periods)
    def capacity(m: Model, n: int, resource: str, t: int) -> Expression:
        usage = usage_of(problem, resource)
        own = [k for k in m.sources if problem.sources[k].resource == resource]
        load = sum(usage[i, t] * m.make[n, i, t] for i in m.products)
        return load <= sum(m.draw[n, k, t] for k in own)


def add_cost(m: Model, problem: service.Problem, probabilities: Array) -> None:
    """The cost of each scenario, weighted by its probability."""
    c, h, b = by_source(problem, "unit_cost"), problem.holding_cost, problem.backlog_cost

    def cost(n: int, t: int) -> Expression:
        making = sum(c[k, t] * m.draw[n, k, t] for k in m.sources)
        holding = sum(h[i, t] * m.stock[n, i, t] for i in m.products)
        return making + holding + sum(b[i, t] * m.backlog[n, i, t] for i in m.products)

    terms = (probabilities[n] * cost(n, t) for n in m.scenarios for t in m.periods)
    m.cost = pyo.Objective(expr=sum(terms))


def first_alike(paths: Array, known: int) -> list[int]:
    """For each scenario, the first one with the same demand in `known` periods."""
    first: dict[bytes, int] = {}
    pasts = (path[:, :known].tobytes() for path in paths)
    return [first.setdefault(past, n) for n, past in enumerate(pasts)]


def add_nonanticipativity(m: Model, paths: Array, delay: int) -> None:
    """Scenarios with the same known past make the same quantities."""
    m.agree = pyo.ConstraintList()
    for t in m.periods:
        known = max(t + 1 - delay, 0)  # t counts from 0
        for n, first in enumerate(first_alike(paths, known)):
            if first != n:
                for i in m.products:
                    m.agree.add(m.make[n, i, t] == m.make[first, i, t])


def build(problem: service.Problem, paths: Array, probabilities: Array, delay: int) -> Model:
    """The linear program of all scenarios together. It takes arrays, and checks nothing."""
    m = pyo.ConcreteModel()
    sizes = *paths.shape, len(problem.sources)
    m.scenarios, m.products, m.periods, m.sources = (pyo.RangeSet(0, k - 1) for k in sizes)
    add_balance(m, problem, paths)
    add_capacity(m, problem)
    add_cost(m, problem, probabilities)
    add_nonanticipativity(m, paths, delay)
    return m


# The page does not list the rest: the result, checks, scaling, and the published example.


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """What to make in each scenario.

    Attributes
    ----------
    production, paths
        The quantities to make, and the demand, as scenarios × products × periods.
    cost
        The expected cost of production, holding and shortage.
    """

    problem: service.Problem
    paths: Array
    production: Array
    cost: float

    def summary(self) -> dict[str, float]:
        """The expected cost and the number of scenarios."""
        return {"cost": self.cost, "scenarios": len(self.paths)}

    def to_frame(self) -> pd.DataFrame:
        """Demand, production and net stock by scenario, product and period."""
        stock = self.problem.initial_inventory[:, None] + (self.production - self.paths).cumsum(2)
        labels = range(1, len(self.paths) + 1), self.problem.products, self.problem.periods
        index = pd.MultiIndex.from_product(labels, names=["scenario", "product", "period"])
        columns = {"demand": self.paths, "production": self.production, "stock": stock}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def plot(self) -> "Figure":
        """The production of all products together, with a line for each scenario."""
        from planlib.core.output import style

        totals = np.unique(self.production.sum(axis=1), axis=0)
        alt = "Production by period. Scenarios share a line where they share a decision."
        fig, (ax,) = style.figure("Production in each scenario", alt, legend_rows=0)
        ax.plot(np.arange(totals.shape[1]) + 1, totals.T, "o-", color=style.PLAN, alpha=0.4)
        ax.set(ylabel="Production (units)", ylim=(0, None))
        style.period_axis(ax, self.problem.periods)
        return fig


@progress("Solving")
def solve(
    problem: service.Problem, paths: Numbers, probabilities: Numbers = None, *, delay: int = 1
) -> Plan:
    """The production with the least expected cost over these scenarios.

    Parameters
    ----------
    problem
        It gives the products, costs, sources, usage and opening stock. Its demand is not used. A
        service level counts through the shortage cost that it implies. There is no terminal
        constraint, so give `terminal="free"`. Hard targets and a `deviation` are refused.
    paths
        Demand, as scenarios × products × periods. A list of DataFrames is matched by its labels.
        A negative demand is a return. Two scenarios share a past only if their demands in it are
        exactly equal. Independent samples share none, so they suit only a static plan. The
        program may have 150,000 variables: for each scenario and period, three for a product and
        one for a source.
    probabilities
        One for each scenario, above 0, with a sum of 1. By default they are equal.
    delay
        Production in period t may depend on the demand up to period t − `delay`. So 1 is the
        book's timing, 0 sees a period's demand first, and 1 + L is a lead time of L with
        production counted when it arrives. The number of periods gives a static plan, and minus
        that number gives perfect information.

    Examples
    --------
    >>> from planlib import recourse
    >>> problem, paths = recourse.air_conditioners()
    >>> plan = recourse.solve(problem, paths, delay=0)
    >>> round(plan.cost), plan.production[:, 0, 1].tolist()
    (62500, [100.0, 100.0, 200.0, 200.0])
    """
    paths = _checked_paths(checks.instance("problem", problem, service.Problem), paths)
    probabilities = _checked_probabilities(probabilities, len(paths))
    delay = checks.integer("delay", delay, at_least=-problem.shape[1])
    _check_model(problem)
    _warn_of_foresight(paths, probabilities, delay)
    # HiGHS ignores costs below 1e-7, and would then decide at random in unlikely scenarios.
    costs = np.vstack([by_source(problem, "unit_cost"), problem.holding_cost, problem.backlog_cost])
    scale = _middle(probabilities) * _middle(costs)
    if probabilities.min() * costs.min(where=costs > 0, initial=np.inf) < 1e-6 * scale:
        warn(
            "The probabilities or the costs differ too much in size for the solver. The least "
            "likely scenarios and the smallest costs may not get their best production."
        )
    m = build(problem, paths, probabilities / scale, delay)
    cost = Highs(m, solver="ipm").solve() * scale  # about twice as fast as the simplex method
    made = np.reshape([variable.value for variable in m.make.values()], paths.shape)
    made = settled("Production", made, 0, noise=1e-6) + 0.0  # -0.0 becomes 0.0
    return Plan(problem, paths, frozen(made), cost)


def by_source(problem: service.Problem, field: str) -> Array:
    """The `unit_cost` or the `capacity` of the sources, as sources × periods."""
    values = (getattr(source, field) for source in problem.sources)
    return np.array([np.full(problem.shape[1], np.inf if v is None else v) for v in values])


def air_conditioners() -> tuple[service.Problem, Array]:
    """Birge and Louveaux's problem, and its four equally likely paths.

    They allow no backlog. A very high shortage cost has the same effect here.
    """
    low_or_high = stats.rv_discrete(values=([100, 300], [0.5, 0.5]))
    problem = service.Problem(
        demand=[100, low_or_high, low_or_high],
        sources=[service.Source(100, capacity=200), service.Source(300)],
        holding_cost=50,
        shortage_cost=100_000,
        terminal="free",
    )
    return problem, frozen([[[100, a, b]] for a in (100, 300) for b in (100, 300)])


def _middle(values: Array) -> float:
    positive = values[values > 0]
    return float(np.sqrt(positive.min() * positive.max())) if positive.size else 1.0


def _checked_paths(problem: service.Problem, given: Numbers) -> Array:
    if isinstance(given, list | tuple) and any(isinstance(path, pd.DataFrame) for path in given):
        given = [arranged(problem, f"paths[{n}]", path) for n, path in enumerate(given)]
    paths = checks.array("paths", given)
    products, periods = problem.shape
    if paths.shape[1:] != problem.shape:
        one_product = products == 1 and paths.shape[1:] == (periods,)
        hint = " For one product, pass np.array(paths)[:, None]." if one_product else ""
        raise InputError(
            f"paths must be scenarios × {products} × {periods}, for the problem's products and "
            f"periods; got {' × '.join(map(str, paths.shape)) or 'one number'}.{hint}"
        )
    each = periods * (3 * products + len(problem.sources))
    if len(paths) * each > MAX_VARIABLES:
        raise InputError(
            f"The program would have {len(paths) * each:,} variables, and the limit is "
            f"{MAX_VARIABLES:,}. That allows {MAX_VARIABLES // each:,} scenarios of this problem; "
            f"got {len(paths):,}. Use fewer scenarios, products or periods."
        )
    return frozen(paths + 0.0)  # -0.0 becomes 0.0, so that equal demands have equal bytes


def _checked_probabilities(given: Numbers, count: int) -> Array:
    if given is None:
        return np.full(count, 1 / count)
    values = checks.array("probabilities", given, at_least=0)
    if values.shape != (count,):
        raise checks.refuse("probabilities", f"{count} numbers, one for each scenario", given)
    checks.everywhere("probabilities", values, values > 0, "above 0, or its scenario left out")
    if abs(values.sum() - 1) > 1e-6:
        raise InputError(f"probabilities must add up to 1; their sum is {values.sum():.7g}.")
    return values


def _check_model(problem: service.Problem) -> None:
    if problem.hard or problem.deviation or problem.terminal == "total":
        raise InputError(
            "recourse.solve does not model hard targets, a deviation cost or a terminal "
            "constraint. Use service.solve, or pass dataclasses.replace(problem, hard=False, "
            "deviation=None, terminal='free')."
        )
    if problem.terminal != "free":  # the default, so the user may not have chosen it
        warn(
            "recourse.solve has no terminal constraint, so it ignores terminal='each', and its "
            "plan may end with a backlog. To accept this, give the problem terminal='free'."
        )


def _warn_of_foresight(paths: Array, probabilities: Array, delay: int) -> None:
    """Warn if a past often has one future only, although the scenarios differ in that future."""
    periods = paths.shape[2]
    distinct = np.unique(paths, axis=0, return_index=True)[1]
    for known in range(max(1 - delay, 1), min(periods - delay, periods - 1) + 1):
        pasts = np.unique(paths[..., :known], axis=0, return_inverse=True)[1].ravel()
        share = probabilities[np.bincount(pasts[distinct])[pasts] == 1].sum()
        if share > 0.1 and np.ptp(paths[..., known:], axis=0).any():
            warn(
                f"The plan sees the future: in {share:.0%} of the scenarios, by probability, the "
                f"demand up to period {known} tells all later demand. Unless that is so in "
                "reality, the cost is too low. Independent sampled paths do this. Use paths that "
                f"branch as a tree, or delay={periods} for a static plan."
            )
            return
