"""What every plan, decision and simulation can do."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from planlib.core.output.display import Table, readable
from planlib.core.output.text import console

if TYPE_CHECKING:
    from planlib.core.output.style import Figure


class Result(ABC):
    """Subclasses are dataclasses with `frozen=True, eq=False, repr=False`."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The few headline values by name: numbers, short texts or estimates."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main table, labelled with the problem's names and periods."""

    @abstractmethod
    def plot(self) -> "Figure":
        """A picture of the result. Needs the `plot` extra."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, the main one first. An export writes a sheet for each."""
        return {"result": self.to_frame()}

    def _headline(self) -> str:
        return "; ".join(f"{name}: {readable(value)}" for name, value in self.summary().items())

    def __repr__(self) -> str:
        return console(f"{type(self).__name__}({self._headline()})")

    def _repr_html_(self) -> str:
        headline = f'<p class="planlib-summary tex2jax_ignore">{escape(self._headline())}</p>'
        return headline + Table(self.to_frame())._repr_html_()

    def _repr_latex_(self) -> str:
        return Table(self.to_frame(), caption=self._headline())._repr_latex_()
