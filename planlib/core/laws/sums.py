"""The law of a sum of independent quantities, such as cumulative demand."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from planlib.core.laws import counts, lists
from planlib.core.laws.grids import add_on_grid
from planlib.core.laws.kinds import Continuous, Discrete, Histogram, Law, Normal, is_discrete
from planlib.core.laws.stacks import Piece, by_entry, joined, pieces_of
from planlib.core.laws.tabulation import MAX_POINTS
from planlib.core.output.progress import counted, progress
from planlib.core.types import Mask, Numbers

# A grid is coarser than the whole numbers from about this standard deviation on.
WIDE_SD = 300
MAX_WIDE_VALUES = 2**24  # in the exact tables of such rows together: 270 MB, and under a second
SDS_IN_A_TABLE = 12  # about


@progress("Adding up demand")
def running_totals(law: Law) -> Law:
    """The laws of d1, d1 + d2, ... for independent terms, in one row or in each row of a table.

    A row adds exactly if its terms are all normal, all gamma with one scale, or all on whole
    numbers close together, with any certain terms among them. Such rows are added all at once.
    Another row adds exactly as far as it can, and then on a grid: see `lists` if its terms are
    discrete, and `grids` if not. chapters/reference/inputs.md gives the accuracy.

    >>> from planlib.core.inputs.distributions import as_law
    >>> totals = running_totals(as_law("demand", [stats.uniform(0, 1), stats.uniform(0, 1)]))
    >>> float(totals[1].cdf(0.5).round(5))
    0.125
    """
    if isinstance(law, Normal):
        return _normal_totals(law)
    is_table = len(law.shape) > 1
    return joined(_totals(law if is_table else law[None]), law.shape, packed=is_table)


def routes(table: Law) -> tuple[Mask, Mask, Mask, Mask]:
    """The rows that add as normal laws, as gamma laws, as whole numbers, and term by term."""
    is_normal, is_count = by_entry(table, lambda p: (isinstance(p, Normal), counts.is_count(p))) > 0
    normal = np.all(is_normal | (table.sd == 0), axis=1)
    a, _, scale = by_entry(table, _gamma_parameters)
    gamma = ~normal & np.all((a == 0) | (scale == scale.max(axis=1, keepdims=True)), axis=1)
    whole = ~normal & is_count.all(axis=1)
    wide = whole & (table.sd.max(axis=1) > WIDE_SD)
    if SDS_IN_A_TABLE * np.sqrt(np.cumsum(table.sd[wide] ** 2, axis=1)).sum() > MAX_WIDE_VALUES:
        whole &= ~wide
    return normal, gamma, whole, ~(normal | gamma | whole)


def _totals(table: Law) -> Iterator[Piece]:
    places = np.arange(table.mean.size).reshape(table.shape)
    *at_once, rest = table.derived(routes)
    for rows, add in zip(at_once, (_normal_totals, _gamma_totals, _whole_totals), strict=True):
        if rows.any():
            yield add(table[rows]), places[rows].ravel()
    for i in counted(np.flatnonzero(rest).tolist(), "Adding up demand", "row"):
        # The rows share the work of exact lists, so that many rows take no longer than one.
        totals = _term_by_term(table[i], MAX_POINTS // rest.sum())
        yield from zip(totals, places[i, :, None], strict=True)


def _normal_totals(law: Law) -> Law:
    return Normal(np.cumsum(law.mean, axis=-1), np.sqrt(np.cumsum(law.sd**2, axis=-1)))


def _whole_totals(law: Law) -> Law:
    return counts.running_counts(counts.from_pieces(pieces_of(law), law.shape))


def _gamma_totals(law: Law) -> Law:
    a, loc, scale = by_entry(law, _gamma_parameters)
    a, loc = a.cumsum(axis=1).ravel(), loc.cumsum(axis=1).ravel()
    scale, random = scale.max(axis=1).repeat(law.shape[1]), a > 0
    gamma = Continuous(stats.gamma, {"a": a[random], "loc": loc[random], "scale": scale[random]})
    pieces = (gamma, np.flatnonzero(random)), (Normal(loc[~random]), np.flatnonzero(~random))
    return joined([piece for piece in pieces if len(piece[1])], law.shape)


def _gamma_parameters(law: Law) -> Sequence[Numbers]:
    """The shape, loc and scale of each entry: a shape of 0 if it is certain, NaN if not gamma."""
    if isinstance(law, Continuous) and law.family.name in ("gamma", "erlang", "expon", "chi2"):
        given = law.parameters
        if "df" in given:
            return given["df"] / 2, given["loc"], 2 * given["scale"]
        return given.get("a", 1.0), given["loc"], given["scale"]
    nil = np.where(law.sd == 0, 0.0, np.nan)
    return nil, law.mean, nil


def _term_by_term(row: Law, work: int) -> list[Law]:
    terms = [row[t] for t in range(row.shape[0])]
    totals, adder = terms[:1], lists.Adder(terms, work)
    for term in terms[1:]:
        if (total := _by_formula(totals[-1], term) or adder.exactly(totals[-1], term)) is None:
            rest = [totals[-1], *terms[len(totals) :]]
            return [*totals, *(adder.on_grid if all(map(is_discrete, rest)) else add_on_grid)(rest)]
        totals.append(total)
    return totals


def _by_formula(first: Law, second: Law) -> Law | None:
    if all(isinstance(law, Normal) or law.sd == 0 for law in (first, second)):
        return Normal(first.mean + second.mean, np.hypot(first.sd, second.sd))
    for law, shift in ((first, second), (second, first)):
        if shift.sd == 0 and isinstance(law, Discrete):
            return Discrete(law.points + shift.mean, law.masses)
        if shift.sd == 0 and isinstance(law, Continuous):
            moved = {"loc": law.parameters["loc"] + shift.mean}
            return Continuous(law.family, law.parameters | moved)
        if shift.sd == 0 and isinstance(law, Histogram):
            return Histogram(law.edges + shift.mean, law.below, law.beyond, law.sd, law.has_atoms)
    (a, loc, scale), (more, shift, other) = map(_gamma_parameters, (first, second))
    if scale == other:
        return Continuous(stats.gamma, {"a": a + more, "loc": loc + shift, "scale": scale})
    return None
