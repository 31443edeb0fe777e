"""Matching a Series, a DataFrame or a dict to a problem's products, plants or periods.

Each function puts a labelled input in the problem's order and leaves any other as it is, so the
checks that follow see only positions.
"""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from planlib.core.errors import InputError, warn
from planlib.core.inputs import checks
from planlib.core.inputs.axes import KEYS, Axis, is_default, is_numbering
from planlib.core.inputs.distributions import is_distribution, is_frozen, with_labels
from planlib.core.types import Distribution, Input, Numbers

T = TypeVar("T")
Table: TypeAlias = pd.Series | pd.DataFrame


class Labelled(np.ndarray):
    """Numbers that keep their labels until they meet a problem, as a stage's or a source's must."""

    axes: list[pd.Index] | None = None

    def __array_wrap__(
        self, array: np.ndarray, context: object = None, return_scalar: bool = False
    ) -> Numbers:
        if array.shape != self.shape or self.axes is None:
            return array.view(np.ndarray)[()]
        return _with_axes(array, self.axes)  # arithmetic keeps each number in its place

    def __reduce_ex__(self, protocol: object) -> tuple:
        return _with_axes, (np.array(self), self.axes)  # a pool of processes pickles its arguments

    def __deepcopy__(self, memo: object) -> "Labelled":
        return self.copy()

    def astype(self, *arguments: object, **options: object) -> "Labelled":
        return _with_axes(np.array(self).astype(*arguments, **options), self.axes)  # type: ignore[call-overload]

    def copy(self, order: Literal["K", "A", "C", "F"] | None = "C") -> "Labelled":
        return _with_axes(np.array(self, order=order), self.axes)


def _with_axes(values: np.ndarray, axes: list[pd.Index] | None) -> Labelled:
    labelled = values.view(Labelled)
    labelled.axes = axes
    return labelled


def numbers(name: str, value: Input, **options: float) -> Input:
    """`checks.array`, but a labelled input keeps its labels for `by_label` to use later."""
    table = _as_pandas(name, value)
    if table is None or all(map(is_default, table.axes)):
        return checks.array(name, value if table is None else table, **options)
    if table.ndim == 2 and table.shape[1] == 1 < len(table):
        table = table.iloc[:, 0]
    return _with_axes(checks.array(name, table, **options), table.axes)


def in_order(item: T, fields: Sequence[str], *axes: Axis) -> T:
    """A frozen dataclass whose fields from `numbers` have been put in order."""
    labelled = {f: v for f in fields if isinstance(v := getattr(item, f), Labelled)}
    changes = {field: by_label(field, values, *axes) for field, values in labelled.items()}
    return replace(item, **changes) if changes else item  # type: ignore[type-var]


def _as_pandas(name: str, value: object) -> Table | None:
    if isinstance(value, Labelled) and value.axes:
        return (pd.Series, pd.DataFrame)[value.ndim - 1](np.asarray(value), *value.axes)
    if isinstance(value, Mapping):
        entries = np.fromiter(value.values(), dtype=object, count=len(value))
        keys = pd.Index(list(value), dtype=object, name=KEYS, tupleize_cols=False)
        return pd.Series(entries, keys)
    return value if isinstance(value, pd.Series | pd.DataFrame) else None


def by_label(name: str, value: Input, *axes: Axis, flat: int = 0) -> Input:
    """Numbers or distributions in the order of one or two axes.

    With two, an input with one label an entry becomes a column or a row. `flat` is the axis that
    it runs along if its labels do not say.
    """
    value = with_labels(name, value)
    if is_frozen(value):
        return _frozen_by_label(name, value, axes, flat)
    table = _as_pandas(name, value)
    if table is None:
        if len(axes) == 2 and isinstance(value, list | tuple):
            heads = pd.Index([row.name for row in value if isinstance(row, pd.Series)], name=KEYS)
            if len(heads) == len(value) > 1 and set(heads) == set(axes[0].names or ()):
                value = [value[k] for k in axes[0].order(name, heads)]
            return [by_label(f"{name}[{k}]", row, axes[1]) for k, row in enumerate(value)]
        return value
    if len(axes) == 1:
        if table.ndim == 2 and 1 in table.shape:
            lying = table.shape[1] > 1 or axes[0].signs(table.columns) > axes[0].signs(table.index)
            table = table.iloc[0] if lying else table.iloc[:, 0]
        return table if table.ndim == 2 else _values(table.iloc[axes[0].order(name, table.index)])
    if table.ndim == 1 and _is_stacked(table.index, *axes):
        rows, columns = (table.index.unique(level) for level in (0, 1))
        table = table.unstack().reindex(index=rows, columns=columns)
    return _frame(name, table, *axes) if table.ndim == 2 else _series(name, table, axes, flat)


def _is_stacked(index: pd.Index, first: Axis, periods: Axis) -> bool:
    """Whether pairs of labels are a product and a period, and not, say, a year and a quarter."""
    if index.nlevels != 2 or not index.is_unique:
        return False
    if _shares(first, index) or _shares(periods, index):  # the names themselves are pairs
        return False
    levels = [index.unique(level) for level in (0, 1)]
    named = any(_shares(first, level) for level in levels)
    return named or sum(any(periods.signs(level)) for level in levels) == 1


def _shares(axis: Axis, index: pd.Index) -> bool:
    signs = axis.signs(index)
    return signs.all_labels or signs.some_labels


def _values(table: Table) -> list | np.ndarray:
    values = table.to_numpy()
    return values.tolist() if values.dtype == object else values


def _series(name: str, series: pd.Series, axes: Sequence[Axis], flat: int) -> Input:
    nested = series.dtype == object and any(map(_is_many, series))
    if is_default(series.index) and not nested:
        return _values(series.iloc[axes[flat].order(name, series.index)])
    along = 0 if nested else flat
    usual, other = axes[along], axes[1 - along]
    index, count = series.index, len(series)
    # With no sign either way it runs as a list would, unless only the other axis has its length.
    misfit = other.count == count and usual.count not in (None, count)
    if (other.signs(index), misfit) > (usual.signs(index), False):
        along = 1 - along
    any_keys = index.name == KEYS and not any(axes[along].signs(index)) and not is_numbering(index)
    if any_keys and along and axes[1].open and not axes[1].named:
        raise InputError(
            f"{name} has keys that could be of each {axes[0].noun} or of each period. Give the "
            "problem these names, or give a Series whose index has rename_axis('period')."
        )
    series = series.iloc[axes[along].order(name, index)]
    if not nested:
        return [_values(series)] if along else [[entry] for entry in _values(series)]
    rows = [by_label(f"{name}[{k!r}]", row, axes[1 - along]) for k, row in series.items()]
    if along and not all(isinstance(v, list | np.ndarray) and len(v) == len(rows[0]) for v in rows):
        raise InputError(f"{name} must give each period a list with every {axes[0].noun} in it.")
    return [list(row) for row in zip(*rows, strict=True)] if along else rows


def _is_many(value: object) -> bool:
    """Whether an entry is itself a list, a dict, or a distribution with array parameters."""
    if is_distribution(value) and hasattr(value, "support"):
        with suppress(TypeError, ValueError):  # `as_law` says what is wrong with it
            return np.ndim(value.support()[0]) > 0
    return isinstance(value, Mapping | list | tuple) or getattr(value, "ndim", 0) > 0


def _frame(name: str, frame: pd.DataFrame, first: Axis, second: Axis) -> Input:
    upright, turned = (
        list(np.add(first.signs(down), second.signs(across), dtype=int))
        for down, across in (frame.axes, frame.axes[::-1])
    )
    if upright == turned and not is_default(frame.columns) and min(frame.shape) > 1:
        warn(
            f"{name} is a table whose labels do not say which side has the periods, so each row is "
            f"taken as a {first.noun}. To say so, name that side, as in rename_axis('period'), or "
            f"give the problem its {first.noun} names."
        )
    frame = frame.T if turned > upright else frame
    # A single row or column under a heading of its own serves all.
    places = [
        [0]
        if len(index) == 1 and not _shares(axis, index) and len(axis.names or "all") > 1
        else axis.order(name, index)
        for axis, index in zip((first, second), frame.axes, strict=True)
    ]
    return _values(frame.iloc[places[0], places[1]])


def _frozen_by_label(name: str, law: Distribution, axes: Sequence[Axis], flat: int) -> Distribution:
    """A distribution whose parameters are in order. An array moves with the table it stands by."""
    given = [*law.args, *law.kwds.values()]
    tables = [table for v in given if (table := _as_pandas(name, v)) is not None]
    if not (tables or any(map(_has_labelled_rows, given))) or law.dist.name == "poisson_binom":
        return law
    lead = max(tables, key=lambda t: (t.ndim, not all(map(is_default, t.axes))), default=None)

    def arranged(value: Input) -> Input:
        table = _as_pandas(name, value)
        if lead is None or _has_labelled_rows(value):
            return by_label(name, value, *axes, flat=flat)
        if table is None or all(map(is_default, table.axes)):
            try:
                table = type(lead)(np.broadcast_to(value, lead.shape), *lead.axes)
            except ValueError:
                return value
        return by_label(name, table, *axes, flat=flat)

    law = copy.copy(law)
    by_label(name, lead, *axes, flat=flat)  # so that it sets the order of an axis with no names
    law.args = tuple(map(arranged, law.args))
    law.kwds = {key: arranged(value) for key, value in law.kwds.items()}
    return law


def _has_labelled_rows(value: object) -> bool:
    return isinstance(value, list | tuple) and any(
        isinstance(v, pd.Series | Mapping) for v in value
    )
