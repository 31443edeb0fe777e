"""The form's numbers: what each is called, what it may be, and how it may be typed."""

from typing import NamedTuple

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.data._reader import numbers
from planlib.data._reader.sheet import clean


class Field(NamedTuple):
    """`start` is its first text. A browser's own number field would turn 0,8 into 8."""

    label: str
    start: str = ""
    bounds: dict[str, float] = {"at_least": 0}
    whole: bool = False

    def read(self, text: str, of: str = "") -> float:
        """The number in a text with either decimal mark. `of` names its product."""
        name, text = self.label + of, clean(text)
        bare = text.removesuffix("%").strip() if "%" in self.label else text
        point, comma = (numbers.value(bare, mark) for mark in ".,")
        if point is not None and comma is not None and point != comma:
            large = max(point, comma, key=abs)
            raise InputError(f"{name} is unclear: {text}. Type {large:.0f} or {bare}0.")
        if (value := comma if point is None else point) is None:
            raise checks.refuse(name, "a number", text)
        return self.checked(value, of)

    def checked(self, value: float, of: str = "") -> float:
        value = checks.number(self.label + of, value, **self.bounds)
        return checks.integer(self.label + of, value) if self.whole else value


_PERCENT: dict[str, float] = {"above": 1, "below": 100}
SETTINGS = {
    "horizon": Field("Periods to plan", "12", {"at_least": 1}, whole=True),
    "lead_time": Field("Lead time (whole periods)", "0", whole=True),
    "service_level": Field("Service level (%)", "95", _PERCENT),
    "holding_cost": Field("Holding cost per unit and period", "0.15"),
    "unit_cost": Field("Cost of a unit in regular time", "3"),
    "overtime_cost": Field("Cost of a unit in overtime", "4"),
    "capacity": Field("Regular capacity (units a period)"),
    "overtime": Field("Overtime capacity (units a period)"),
    "replayed": Field("Periods to backtest", "", {"at_least": 1}, whole=True),
}
COLUMNS = {
    "initial_inventory": Field("Stock", bounds={}),
    "open_orders": Field("Open orders"),
    "holding_cost": Field("Holding cost"),
    "service_level": Field("Service level (%)", bounds=_PERCENT),
    "usage": Field("Usage"),
}
