"""The paper's conditions (9) and (10). They describe a problem; the solver needs neither."""

import numpy as np
import pandas as pd

from planlib.budget._engine.promises import Promises
from planlib.budget.model import Problem, checked_budgets, names
from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.types import PerProduct


def monotonicity(problem: Problem, budgets: PerProduct = None) -> pd.DataFrame:
    """Condition (9): does more budget for a plant raise an order's dependable output?

    Parameters
    ----------
    problem
        A problem with normal or deterministic demand.
    budgets
        Where to test. By default each plant is tested at its worst: at its crash budget, with all
        the others at their normal budgets.

    Returns
    -------
    DataFrame
        A row for each plant and order, with the `left` and `right` sides and whether (9) `holds`.
    """
    promises, fleet = Promises.of(problem), problem.fleet
    if not promises.normal:
        raise InputError("problem must have normal or deterministic demand for condition (9).")
    checks.integer("plants × orders", len(fleet.low) * len(promises.z), at_most=20_000_000)
    own = fleet.high if budgets is None else checked_budgets(problem, budgets)
    rest = fleet.low if budgets is None else own
    outputs, squares = fleet.outputs(own), fleet.variation**2
    variance = fleet.totals(rest)[1] + squares * (outputs**2 - fleet.outputs(rest) ** 2)
    left = np.sqrt(np.add.outer(variance, promises.variances)).ravel()
    right = np.outer(squares * outputs, promises.z).ravel()
    labels = [names(problem.plants), names(problem.orders)]
    index = pd.MultiIndex.from_product(labels, names=["plant", "order"])
    return pd.DataFrame({"left": left, "right": right, "holds": left >= right}, index=index)


def crash_test(problem: Problem) -> pd.DataFrame:
    """Condition (10): is each order covered when every plant has its crash budget?

    Passing proves that a plan exists. Failing proves that none does only where (9) holds.

    Returns
    -------
    DataFrame
        A row for each order: mean output minus the safety stock (`left`), mean cumulative demand
        (`right`), the `probability` of no stockout, and whether (10) `holds`.
    """
    promises, fleet = Promises.of(problem), problem.fleet
    mean, variance = fleet.totals(fleet.high)
    each = [promises.only([order]) for order in range(len(problem.orders))]
    demand = promises.shares * promises.means
    columns = {
        "left": demand + promises.shares * [mean - one.required(variance) for one in each],
        "right": demand,
        "probability": promises.probabilities(mean, variance),
        "holds": [one.kept(mean, variance) for one in each],
    }
    return pd.DataFrame(columns, index=pd.Index(names(problem.orders), name="order"))
