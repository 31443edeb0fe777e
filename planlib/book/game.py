"""The planning game: its seasons, the exact loss of every move, and the board for a page.

`static/game.js` looks moves up in these tables and keeps the accounts. It solves nothing.
"""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.resources import files

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from planlib import lotsize
from planlib.book import comparison
from planlib.book.building import build_format
from planlib.book.publishing.edition import Edition
from planlib.book.publishing.handout import SOURCES
from planlib.core.estimates import uniform_batches
from planlib.core.inputs import checks
from planlib.core.output import style
from planlib.core.types import Array

MEAN = np.array([60, 60, 70, 80, 100, 140, 220, 240, 200, 100, 70, 60])
HOLDING, BACKLOG = 1, 9
SEASONS = 300
PARTS = 1_000_000  # the board's tables count millionths of a dollar
STATIC = "Nominal, static"


def _whole_pumps(mean: int) -> Array:
    """The probabilities of 0 to twice the mean: normal demand, rounded, with its tails cut."""
    below = stats.norm.cdf(np.arange(2 * mean) + 0.5, mean, mean / 4)
    return np.diff(below, prepend=0, append=1)


MASSES = [_whole_pumps(mean) for mean in MEAN]
DEMAND = [stats.rv_discrete(values=(np.arange(len(masses)), masses)) for masses in MASSES]
LOWEST = -np.r_[0, np.cumsum(2 * MEAN)]  # the lowest stock with which each week can open


def seasons(count: int = SEASONS, seed: int = 0) -> Array:
    """Demand as seasons × weeks. With the default seed, row 0 is the game's season 1."""
    uniforms = np.vstack(list(uniform_batches(count, seed, MEAN.shape)))
    return stats.norm.ppf(uniforms, MEAN, MEAN / 4).round().clip(0, 2 * MEAN).astype(int)


@dataclass(frozen=True)
class Level:
    """One version of the workshop. `tuned` has the parameters that `comparison.tune` chooses."""

    name: str
    capacity: int
    setup_cost: int
    tuned: dict[str, float]

    @cached_property
    def problem(self) -> lotsize.Problem:
        """The level as a lot-sizing problem, with demand in whole pumps."""
        costs = {"setup_cost": self.setup_cost, "holding_cost": HOLDING, "backlog_cost": BACKLOG}
        return lotsize.Problem(demand=DEMAND, capacity=self.capacity, **costs)

    @cached_property
    def tables(self) -> list[tuple[Array, Array]]:
        """By week: the value function and Scarf's function, in whole pumps from `LOWEST` up.

        They reach as far as any play can go, so no end of a table is cut off or extrapolated.
        """
        tables, values = [], np.zeros(1)
        for t in reversed(range(len(MEAN))):
            closing = np.arange(LOWEST[t + 1], (t + 1) * self.capacity + 1)
            costs = np.maximum(HOLDING * closing, -BACKLOG * closing) + values
            outlook = np.convolve(costs, MASSES[t], "valid")
            moves = sliding_window_view(outlook, self.capacity + 1)  # stocks × quantities
            values = np.minimum(moves[:, 0], self.setup_cost + moves[:, 1:].min(axis=1))
            tables.append((values, outlook))
        return tables[::-1]

    @property
    def expected_cost(self) -> float:
        """The optimal policy's expected bill for a season."""
        return float(self.tables[0][0][-LOWEST[0]])

    @cached_property
    def rules(self) -> dict[str, comparison.Rule]:
        """The other planners. All but the first see the stock each week, and re-plan."""
        normal = replace(self.problem, demand=stats.norm(MEAN, MEAN / 4))
        calendar = comparison.with_calendar(normal)
        rules = {STATIC: comparison.rule(calendar, "Nominal", 0, rolling=False)}
        for method, value in ({"Nominal": 0.0} | self.tuned).items():
            rules[method] = comparison.rule(normal if method == "Risk" else calendar, method, value)
        return rules | {comparison.OPTIMAL: lotsize.optimal_policy(self.problem).quantity}

    def play(self, planner: str, paths: Array) -> lotsize.Simulation:
        """Run one of `rules` on these seasons. Like the player, it makes whole pumps."""
        rule = self.rules[checks.choice("planner", planner, list(self.rules))]
        return lotsize.simulate(self.problem, lambda t, x: np.round(rule(t, x)), paths=paths)

    def losses(self, run: lotsize.Simulation) -> Array:
        """Runs × weeks: the expected cost of each move, minus that of the best move."""
        made, stock = run.production, np.pad(run.stock, ((0, 0), (1, 0)))
        for name, pumps in ("production", made), ("stock", stock):
            checks.everywhere(f"the run's {name}", pumps, pumps % 1 == 0, "in whole pumps")
        checks.everywhere("the run's production", made, made <= self.capacity, "within capacity")
        demand = made - np.diff(stock)
        checks.everywhere("demand", demand, abs(demand - MEAN) <= MEAN, "from 0 to twice its mean")
        places, losses = (stock - LOWEST).astype(int), np.empty(made.shape)
        for t, (values, outlook) in enumerate(self.tables):
            setup, levels = self.setup_cost * (made[:, t] > 0), places[:, t] + made[:, t]
            losses[:, t] = setup + outlook[levels.astype(int)] - values[places[:, t]]
        return losses

    def scores(self, run: lotsize.Simulation) -> Array:
        """The score of each run: the sum of its losses."""
        return self.losses(run).sum(axis=1)


LEVELS = {
    1: Level("Ample capacity", 400, 0, {"Chance": 0.9, "Robust": 0.6, "Risk": 0.9, "Service": 0.9}),
    2: Level("The peak", 200, 0, {"Chance": 0.85, "Robust": 0.5, "Risk": 0.9999, "Service": 0.9}),
    3: Level("Setups", 400, 300, {"Chance": 0.8, "Robust": 0.3, "Risk": 0.9, "Service": 0.9}),
}


def _for_script(level: Level, paths: Array) -> dict[str, object]:
    # Scarf's function is mostly straight, so its second differences are short to write.
    rounded = [np.rint(PARTS * outlook).astype(np.int64) for _, outlook in level.tables]
    made = {name: level.play(name, paths).production.astype(int).tolist() for name in level.rules}
    return {
        "name": level.name,
        "capacity": level.capacity,
        "setup": level.setup_cost,
        "outlooks": [np.diff(outlook, 2, prepend=[0, 0]).tolist() for outlook in rounded],
        "planners": made,
    }


class Board:
    """The game as a cell's output. It carries its own script, style and data."""

    def html(self) -> str:
        """The board for a web page or a notebook."""
        paths = seasons()
        shares = {"low": 0.05, "high": 0.95, "newsvendor": BACKLOG / (BACKLOG + HOLDING)}
        data = {
            **{name: [int(week.ppf(share)) for week in DEMAND] for name, share in shares.items()},
            "mean": MEAN.tolist(),
            "holding": HOLDING,
            "backlog": BACKLOG,
            "parts": PARTS,
            "lowest": LOWEST.tolist(),
            "leftOut": sorted(Edition(SOURCES).unlisted),
            "seasons": paths.tolist(),
            "levels": [_for_script(level, paths) for level in LEVELS.values()],
        }
        static = files("planlib.book") / "static"
        css, script = ((static / name).read_text("utf-8") for name in ("game.css", "game.js"))
        return (
            f'<div class="planlib-game tex2jax_ignore mathjax_ignore"><p>{self!r}</p>'
            f'<script type="application/json">{json.dumps(data, separators=(",", ":"))}</script>'
            f"</div><style>{css}</style><script>{script}</script>"
        )

    def _repr_html_(self) -> str | None:
        return None if build_format() == "latex" else self.html()

    def _repr_latex_(self) -> str | None:
        line = "To play, open this page in the web version of the book."
        return rf"\par\textit{{{line}}}\par" if build_format() == "latex" else None

    def __repr__(self) -> str:
        return "The game needs JavaScript. In a notebook, run all cells to get the board."


def skill_and_luck(level: Level, paths: Array) -> style.Figure:
    """The bill against the score of three planners, with one point for each season."""
    fig, (ax,) = style.figure(
        "The bills of three planners overlap, but their scores do not",
        "Three groups of points stand side by side. Each covers a wide range of bills.",
        heights=(3.0,),
        legend_rows=2,
        left=0.9,
    )
    looks = {"Optimal": (style.OPTIMUM, "o"), "Risk": (style.SERIES[3], "v")}
    for planner, (colour, marker) in (looks | {"Nominal": (style.NAIVE, "x")}).items():
        run = level.play(planner, paths)
        ax.plot(level.scores(run), run.costs, marker, color=colour, ms=4, alpha=0.6, label=planner)
    ax.axline((0, level.expected_cost), slope=1, color=style.LIMIT, ls="--", label="luck of zero")
    ax.set(xlabel="Score: expected loss from the decisions ($)", ylabel="Bill ($)", ylim=(0, None))
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter(style.THOUSANDS)
    style.legend(ax)
    return fig
