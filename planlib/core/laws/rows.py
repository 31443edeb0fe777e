"""Demand by product and period, with the products of each kind held as one array of laws."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from planlib.core.inputs import checks
from planlib.core.inputs.distributions import as_law, is_frozen, is_scipys_own, parameters_of
from planlib.core.laws import counts
from planlib.core.laws.counts import Counts
from planlib.core.laws.kinds import Composite, Continuous, Gammas, Law, Normal, Stack, picked, stack
from planlib.core.laws.sums import has_one_scale, running_totals
from planlib.core.output.progress import counted
from planlib.core.types import Array, Distribution, Indices, Numbers, Position

MAX_OWN = 6_000  # each entry of a user's own continuous family gets a fine table


class Rows(Composite):
    """A table of laws in `parts`, each of which holds the rows at its `places`."""

    def __init__(self, parts: Sequence[Law], places: Sequence[Indices]) -> None:
        self.parts, self.places = parts, places
        self._order = np.argsort(np.concatenate(places))
        self.mean, self.sd, self.has_atoms = (
            self._joined([np.broadcast_to(getattr(part, name), part.shape) for part in parts])
            for name in ("mean", "sd", "has_atoms")
        )

    def _joined(self, values: Sequence[Array]) -> Array:
        return np.concatenate(values, axis=-2)[..., self._order, :]

    def _each(self, method: str, x: Numbers) -> Array:
        x, pairs = x + np.zeros(self.shape), zip(self.parts, self.places, strict=True)
        return self._joined([getattr(part, method)(x[..., own, :]) for part, own in pairs])

    def __getitem__(self, index: Position) -> Law:
        match index:
            case int():
                place = self._order[index]
                for part in self.parts:
                    if place < part.shape[0]:
                        return part[int(place)]
                    place -= part.shape[0]
            case tuple((slice() as rows, slice())) if rows == slice(None) and self.mean[index].size:
                return Rows([part[index] for part in self.parts], self.places)
        law = picked(self, index)
        return _grouped(law.laws) if isinstance(law, Stack) and len(law.shape) == 2 else law


def as_rows(name: str, value: Distribution) -> Law:
    """A user's demand as laws for products × periods. A flat list is one product's periods."""
    law = as_law(name, with_counts(name, value))
    if len(law.shape) > 2:
        raise checks.refuse(f"{name}'s shape", "products × periods", law.shape)
    if isinstance(law, Counts | Continuous) and len(law.shape) == 1:
        return law[None, :]
    while len(law.shape) < 2:
        law = stack([law])
    if (exact := has_one_scale(law)).any() and not exact.all():
        return Rows([law[exact], law[~exact]], [np.flatnonzero(exact), np.flatnonzero(~exact)])
    return _grouped(law.laws) if isinstance(law, Stack) else law


def with_counts(name: str, value: Distribution) -> Distribution:
    """Read each discrete family with array parameters at once. `as_law` says what is wrong."""
    if isinstance(value, list | tuple):
        distinct = {id(entry): entry for entry in value}
        rows = counted(distinct.items(), "Reading demand", "row")
        read = {key: with_counts(name, entry) for key, entry in rows}
        return [read[id(entry)] for entry in value]
    if not is_frozen(value):
        return value
    family, given = value.dist, parameters_of(value).values()
    try:
        *shapes, loc, _ = np.broadcast_arrays(*(np.asarray(entry, float) for entry in given))
    except (TypeError, ValueError):
        return value
    own, continuous = not is_scipys_own(family), isinstance(family, stats.rv_continuous)
    if own and continuous and loc.size > MAX_OWN:
        allowed = f"at most {MAX_OWN:,} entries of a family that is not one of scipy's"
        raise checks.refuse(name, allowed, loc.size)
    if own or continuous or family.name == "poisson_binom":  # its array is of one law's trials
        return value
    with np.errstate(all="ignore"):
        whole = loc.ndim and loc.size and np.all(loc % 1 == 0)
        return (whole and counts.from_family(family, shapes, loc)) or value


def _kind(row: Law) -> str:
    if isinstance(row, Normal):
        return "norm"
    if isinstance(row, Continuous | Gammas):
        name = row.family.name if isinstance(row, Continuous) else "gamma or deterministic"
        return f"{name}, one scale" if has_one_scale(row) else name
    whole = isinstance(row, Counts) or all(
        row[t].derived(counts.is_count) for t in range(row.shape[0])
    )
    return "counts" if whole else "other"


def _grouped(rows: Sequence[Law]) -> Law:
    kinds = defaultdict(list)
    for k, row in enumerate(rows):
        kinds[_kind(row)].append(k)
    parts = []
    for kind, places in kinds.items():
        own = [rows[k] for k in places]
        parts.append(counts.from_rows(own) if kind == "counts" else stack(own))
    return parts[0] if len(parts) == 1 else Rows(parts, list(map(np.array, kinds.values())))


def row_totals(law: Law) -> Law:
    """The laws of each row's running totals; see `sums.running_totals`."""
    if isinstance(law, Rows):
        return Rows([row_totals(part) for part in law.parts], law.places)
    if isinstance(law, Counts):
        return counts.running_counts(law)
    if isinstance(law, Normal) or has_one_scale(law).all():
        return running_totals(law)
    rows = counted(range(law.shape[0]), "Adding up demand", "product")
    return stack([running_totals(law[i]) for i in rows])


def one_by_one(law: Law, summed: bool) -> Iterator[Law]:
    """The parts whose entries, or whose running totals if `summed`, have no form as an array."""
    for part in law.parts if isinstance(law, Rows) else [law]:
        if isinstance(part, Stack) or (
            summed and isinstance(part, Continuous | Gammas) and not has_one_scale(part).all()
        ):
            yield part
