"""What every rule for all periods and all stocks can do."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from planlib.core import checks
from planlib.core.result import Result
from planlib.core.types import Array
from planlib.lotsize.model import Problem, capacity_in

if TYPE_CHECKING:
    from planlib.core.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Policy(Result):
    """A rule that gives the production for any period and stock.

    `optimal_policy`, `rolling_rule` and `silver_meal` make one, and `simulate` runs it.

    Attributes
    ----------
    problem
        The problem that the rule was made for.
    name
        A label for tables and plots.
    """

    problem: Problem
    name: str

    def quantity(self, period: int, stock: Any) -> Any:
        """The production in `period`, counted from 0, for one opening stock or an array of them."""
        period = checks.integer("period", period, at_most=self.problem.horizon - 1)
        stocks = checks.array("stock", stock)
        wanted = self._levels(period, stocks.ravel()).reshape(stocks.shape) - stocks
        return np.clip(wanted, 0, capacity_in(self.problem, period))[()]

    @abstractmethod
    def _levels(self, period: int, stocks: Array) -> Array:
        """The supply level to aim at from each stock; the stock itself to stay idle."""

    def summary(self) -> dict[str, Any]:
        """The rule's name and its production in the first period."""
        first = float(self.quantity(0, self.problem.initial_inventory))
        return {"policy": self.name, "quantity": first}

    def to_frame(self) -> pd.DataFrame:
        """What the rule does in each period if every demand equals its mean."""
        stock, rows = self.problem.initial_inventory, []
        for period, demand in enumerate(self.problem.demand.mean):
            quantity = self.quantity(period, stock)
            stock += quantity - demand
            rows.append((demand, quantity, stock))
        index = pd.Index(self.problem.periods, name="period")
        return pd.DataFrame(rows, index=index, columns=["mean_demand", "production", "stock"])

    def plot(self) -> "Figure":
        """The first period's production against the stock."""
        from planlib.lotsize import plots

        return plots.policy(self)
