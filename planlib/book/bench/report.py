"""What the workbench shows of a plan, and how it differs from the plan that was kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from numbers import Real
from typing import Any

import pandas as pd

from planlib.book.bench.fields import Row, label, resized
from planlib.book.bench.models import Target
from planlib.book.explorer import line
from planlib.core.estimates import Estimate
from planlib.core.output.display import Table, readable
from planlib.core.output.result import Result
from planlib.lotsize import Decision

Inputs = dict[Row, tuple[str, dict[str, str]]]  # each row's title, and its texts by label
_OF_THE_LOT = "quantity", "cover", "risk", "runs"
_TERMS = {  # the book's words for the released keys of a summary
    "cover": "cycle length",
    "idle_cost": "cost of not producing",
    "tail_cost": "CVaR of cost",
    "promises kept": "targets met",
}


@dataclass(frozen=True)
class Report:
    """A solved form."""

    inputs: Inputs
    result: Result
    simulation: Result
    targets: list[Target]
    notes: list[str]

    @cached_property
    def picture(self) -> str:
        return self.result.plot()._repr_html_()

    @cached_property
    def table(self) -> str:
        return Table(self.result.to_frame())._repr_html_()

    def numbers(self, result: Result, prefix: str = "") -> dict[str, Any]:
        """A summary, with names that keep one lot's numbers apart from a whole horizon's."""
        named = {}
        for key, value in result.summary().items():
            name = _TERMS.get(key, key)
            if isinstance(self.result, Decision) and key not in _OF_THE_LOT:
                name += " per period" if "cost" in name else " in the cycle"
            named[prefix + label(name)] = value
        named.pop(f"{prefix}runs", None)
        return named

    def html(self, kept: "Report | None") -> str:
        headline = _joined(self.numbers(self.result))
        parts = [line(note, alert=True) for note in self.notes]
        if kept:
            changes = [*_changes(kept.inputs, self.inputs)] or ["None yet. Change a field."]
            parts += ["<b>Changes since the kept plan</b>", *map(line, changes)]
            parts.append(_comparison(kept, self))
        else:
            parts.append(f"<b>{line(f'By the model, {headline}')}</b>")
        if missed := sum(_is_met(target) == "no" for target in self.targets):
            count = f"{missed} of {len(self.targets)}"
            parts.append(line(f"Targets missed in the simulation below: {count}.", alert=True))
        parts += [self.picture, self._verdict(), self.simulation.plot()._repr_html_()]
        parts.append(_fold("The plan as a table", self.table))
        return "".join(parts) + (_fold("The kept plan", kept.picture + kept.table) if kept else "")

    def _verdict(self) -> str:
        caption = f"In {self.simulation.summary()['runs']:,} simulated runs, with 95% intervals, "
        caption += _joined(self.numbers(self.simulation))
        rows = [
            (
                p.what,
                f"{'at least' if p.at_least else 'at most'} {readable(p.stated, p.spec)}",
                readable(p.found, p.spec),
                _is_met(p),
            )
            for p in self.targets
        ]
        table = Table(pd.DataFrame(rows, columns=["measure", "planned", "simulated", "met?"]))
        return line(caption) + (table._repr_html_() if rows else "")


def _is_met(target: Target) -> str:
    miss = (target.stated - target.found.value) * (1 if target.at_least else -1)
    if miss <= 1e-6 * abs(target.stated):
        return "yes"
    # A plan that just meets its target would fall outside the interval itself once in 40 times.
    return "within sampling error" if miss <= 2 * target.found.half_width else "no"


def _changes(old: Inputs, new: Inputs) -> Iterator[str]:
    yield from (f"{title} removed" for row, (title, _) in old.items() if row not in new)
    for row, (title, texts) in new.items():
        if row not in old:
            yield f"{title} added"
            continue
        for name, text in texts.items():
            before = old[row][1].get(name, "not used")
            # A list that was only cut or continued for a new horizon is no change of its own.
            count = text.count(", ") + 1
            if text != (", ".join(resized(before.split(", "), count)) if count > 1 else before):
                yield f"{title}, {name}: {before or 'empty'} → {text or 'empty'}"


def _comparison(kept: Report, now: Report) -> str:
    old, new = (r.numbers(r.result) | r.numbers(r.simulation, "simulated ") for r in (kept, now))
    rows = {}
    for name in new | old:
        pair: tuple[Any, Any] = old.get(name), new.get(name)
        a, b = (v.value if isinstance(v, Estimate) else v for v in pair)
        comparable = isinstance(a, Real) and isinstance(b, Real) and not isinstance(a, bool)
        differs = comparable and readable(a) != readable(b)
        change = f"{'+' * bool(b > a)}{readable(b - a)}" if differs else ""
        rows[name] = [*map(readable, pair), change]
    return Table(pd.DataFrame(rows, ["kept", "now", "change"]).T)._repr_html_()


def _joined(numbers: dict[str, Any]) -> str:
    return "; ".join(f"{name}: {readable(value)}" for name, value in numbers.items())


def _fold(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"
