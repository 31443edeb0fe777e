"""What the form shows of a plan and of a backtest, on the page and in the workbook."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from planlib import service
from planlib.book.planner.fields import COLUMNS
from planlib.book.planner.parts import lines, link, plain
from planlib.core.output.display import Table, readable
from planlib.core.output.style import Figure
from planlib.core.types import Array
from planlib.data import Backtest, Forecast
from planlib.data._reader.vocabulary import some
from planlib.data.writing import workbook
from planlib.service import plots

MARGIN = 0.001  # a service level this near its target has met it
_STARTS = (
    "The figure and the sheets after 'summary' name each period by the start of production. Their "
    "stock and service level are those at arrival, one lead time later."
)
_TERMS = (
    "The rules add a safety stock to the forecast. Cost is premium + holding + backlog. Premium "
    "is the extra cost of overtime. Backlog is a penalty for late units that follows from the "
    "service level; nobody pays it. Closing is the later cost of the end stock: add it to the cost."
)


@dataclass
class Report:
    """A plan with what it was made from."""

    plan: service.Plan
    products: pd.DataFrame
    assumed: pd.Series  # for each product, whether its stock was not given
    empty: Mapping[str, float]  # the capacities that were not given, and what was taken
    outlook: Forecast
    settings: Mapping[str, object]
    reading: list[str]  # the notes on the files

    def __post_init__(self) -> None:
        self.lead = len(self.outlook.periods) - self.plan.problem.shape[1]
        self.ends = self.outlook.periods[self.lead :]  # when the plan's quantities arrive
        position = self.products["initial_inventory"] + self.products["open_orders"]
        self.late = (position < self.outlook.mean.iloc[: self.lead].sum()) & (self.lead > 0)

    def _table(self, columns: dict[str, Array]) -> pd.DataFrame:
        """Whole units, but decimals for a product that sells fewer than ten a period."""
        usual = self.outlook.mean.to_numpy().mean(axis=0)
        scale = np.select([usual >= 10, usual >= 1], [1, 10], 100)
        rounded = {name: np.round(scale * units) / scale + 0.0 for name, units in columns.items()}
        return pd.DataFrame(rounded, self.products.index.rename("Product"))

    def first(self) -> pd.DataFrame:
        """What to make now, and the stock that results."""
        plan, now, end = self.plan, self.plan.problem.periods[0], self.ends[0]
        columns = {"Opening stock": self.products["initial_inventory"].to_numpy()}
        if self.lead or self.products["open_orders"].any():
            columns["Open orders"] = self.products["open_orders"].to_numpy()
        columns[f"Demand, {now}" + f" to {end}" * (now != end)] = plan.problem.cumulative.mean[:, 0]
        columns[f"Make in {now}"] = plan.production[:, 0]
        table = self._table(columns)  # the stock comes from rounded numbers, so each row adds up
        stock = (table.sum(axis=1) - 2 * table.iloc[:, -2]).round(2) + 0.0
        return table.assign(**{f"Expected stock, end of {end}": stock})

    def by_period(self) -> pd.DataFrame:
        """The units to make in every period."""
        now, *later = self.plan.problem.periods
        headings = [str(now), *(f"{t}{' (outlook)' * bool(self.plan.note)}" for t in later)]
        return self._table(dict(zip(headings, self.plan.production.T, strict=True)))

    def missed(self) -> pd.DataFrame:
        """The products below their service level in some period, the furthest below first."""
        levels, targets = self.plan.service, self.plan.problem.promised
        below, ends = levels < targets - MARGIN, np.array(self.ends, object)
        columns = {
            "Service level (%)": self.products["service_level"].to_numpy(),
            "Lowest (%)": np.round(100 * levels.min(axis=1), 1),
            "Lowest in": ends[levels.argmin(axis=1)],
            "First missed in": ends[below.argmax(axis=1)],
            "Periods missed": below.sum(axis=1),
        }
        order = np.argsort((levels - targets).min(axis=1), kind="stable")
        table = pd.DataFrame(columns, self.products.index.rename("Product")).iloc[order]
        return table[table["Periods missed"] > 0]

    def headline(self) -> list[str]:
        """The money, the fill rate, and what is to be carried out."""
        plan = self.plan
        spent = f"Expected spending on production and stock: {plan.spending:,.0f}."
        if plan.note:
            return [plan.note, f"{spent} For the fill rate of re-planning, use the backtest."]
        return [f"{spent} Expected fill rate: {plan.fill_rate:.1%}."]

    def alerts(self) -> list[str]:
        short, names, piped = self.plan.shortfall.sum(), self.products.index, self.lead > 0
        late = (
            f"Stock and open orders do not cover the demand of the lead time for "
            f"{some(names[self.late])}. Expect a stockout before {self.ends[0]}, whatever you make."
        )
        assumed = (
            f"No stock is given for {some(names[self.assumed])}. The plan assumes a quarter of a "
            f"period's demand{', and open orders for the demand of the lead time' * piped}."
        )
        free = list(names[self.products["holding_cost"] == 0])
        alerts = {
            late: self.late.any(),
            assumed: self.assumed.any(),
            f"The plan ends {short:,.0f} units short of its targets.": short >= 1,
            f"A holding cost of 0 makes a shortage of {some(free)} free too.": free,
        }
        return [text for text, applies in alerts.items() if applies] + [
            f"No {name} is given. The plan assumes {units:,.12g} units a period."
            for name, units in self.empty.items()
        ]

    def figure(self) -> Figure:
        kind = "The outlook" if self.plan.note else "The plan"
        title = f"{kind} spends {self.plan.spending:,.0f}, and its lowest service level is "
        return plots.plan(self.plan, f"{title}{self.plan.service.min():.0%}")

    def tables(self) -> list[Table]:
        """The form's tables, with every product."""
        count, missed = len(self.products), self.missed()
        now = self.first().rename(columns=lambda name: name.replace("-", "\N{NON-BREAKING HYPHEN}"))
        tables = {
            "What to make now." + " Scroll for more products." * (count > 10): now,
            "Units to make in each period.": self.by_period(),
            f"Products that miss their service level: {len(missed):,} of {count:,}.": missed,
        }
        return [Table(t, ",.12g", caption=c, max_rows=count) for c, t in tables.items() if len(t)]

    def html(self) -> str:
        missed, notes = self.missed(), list(map(plain, self.outlook.notes))
        notes[:0] = [_STARTS] * (self.lead > 0)
        marks = ["stockout expected within the lead time", "stock is assumed"]
        said = [*self.headline(), *self.alerts(), *self.reading, *notes]
        rows = [*self.settings.items(), *(("Note", note) for note in said)]
        none = pd.DataFrame(
            {"Product": [f"From {self.ends[0]} on, none misses its service level."]}
        )
        products = self.products.rename(columns=lambda name: COLUMNS[name].label)
        sheets = {
            "make now": self.first().assign(Note=np.select([self.late, self.assumed], marks, "")),
            "service missed": missed if len(missed) else none,
            "settings": pd.DataFrame(rows, columns=["Setting", "Value"]),
            "products": products.round(4).rename_axis("Product"),
            "outlook" if self.plan.note else "make by period": self.by_period(),
        }
        figure, download = self.figure(), link(workbook(self.plan, sheets), "plan", "the workbook")
        more = [f"The workbook has {len(notes) - 5:,} more notes."] * (len(notes) > 5)
        return (
            lines(self.alerts(), alert=True)
            + lines(self.headline())
            + download
            + "".join(table._repr_html_() for table in self.tables())
            + figure._repr_html_()
            + lines(notes[:5] + more)
        )


def comparison(result: Backtest) -> Table:
    """A backtest's table, with a column for each method so that it fits a narrow page."""
    table, formats = result.to_frame(), {"service": ".1%", "fill_rate": ".1%"}
    whole = ",.0f" if table["cost"].max() >= 100 else ".2f"
    rows = {
        name.replace("_", " "): column.map(partial(readable, spec=formats.get(name, whole)))
        for name, column in table.items()
    }
    return Table(pd.DataFrame(rows).T, caption=f"The last {len(result.demand)} periods, replayed.")


def verdict(result: Backtest) -> str:
    figure, download = result.plot(), link(workbook(result), "backtest", "the backtest")
    table = comparison(result)._repr_html_() + lines([_TERMS])
    return figure._repr_html_() + table + download
