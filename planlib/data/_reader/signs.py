"""Negative quantities: returns among sales, or the issues in a list of stock movements."""

import re
from collections import Counter

import numpy as np

from planlib.core.types import Array, Mask
from planlib.data._reader import vocabulary as v
from planlib.data._reader.advice import Refusal, Way, way
from planlib.data._reader.layout import Choices, Layout
from planlib.data._reader.vocabulary import has, only, some, words


def as_demand(layout: Layout, values: Array, choices: Choices) -> Array:
    """The quantities with their signs treated as the user chose, or a refusal that says how."""
    how, negative = choices.negatives, values < 0
    if how == "refuse" and negative.any():
        raise Refusal(
            f"{layout.place(negative)} holds the negative quantity {layout.cells[negative][0]}.",
            *_ways(layout, values, choices),
        )
    if how == "flip":
        return _flipped(layout, values, choices)
    if negative.any():
        _note(layout, f"{'Kept as they are' if how == 'keep' else 'Counted as 0'} the", negative)
    else:
        _check_no_receipts(layout, choices)
    return np.where(negative & (how == "zero"), 0.0, values)


def _flipped(layout: Layout, values: Array, choices: Choices) -> Array:
    """A positive quantity is a receipt, unless the user has listed its kind as one of demand."""
    if not (values < 0).any():
        raise Refusal(
            "There is no negative quantity to take for the demand.",
            way("demand is positive", negatives="refuse"),
        )
    _note(layout, "Took for the demand the", values < 0)
    listed = any(_names_kinds(str(heading)) for heading in choices.where)
    if (positive := values > 0).any():
        done = "Subtracted, as returns, the" if listed else "Left out, as receipts, the"
        _note(layout, done, positive, "positive")
    return 0.0 - np.where(positive & (not listed), 0.0, values)


def _note(layout: Layout, done: str, cells: Mask, sign: str = "negative") -> None:
    layout.sheet.notes.append(f"{done} {sign} cells: {cells.sum():,}, from {layout.place(cells)}.")


def _names_kinds(heading: str) -> bool:
    """Whether a column may tell a sale from a purchase: "Entry type", but not "Material type"."""
    return has(heading, v.MOVEMENT | {"type", "kind"}) and not has(heading, v.PRODUCT | v.CUSTOMER)


def _names_movements(heading: str) -> bool:
    return has(heading, v.MOVEMENT) and only(heading, v.MOVEMENT | v.GROUP)


def _ways(layout: Layout, values: Array, choices: Choices) -> list[Way]:
    flip = way("demand is booked as a negative number", negatives="flip")
    if rows := _issues(layout, values, choices):
        flip = Way(f"{flip.when}, and {rows.when}", {**rows.arguments, **flip.arguments})
    returns = [
        way("returns are to be ignored", negatives="zero"),
        way("returns are to be subtracted", negatives="keep"),
    ]
    share = np.sum(values < 0) / np.count_nonzero(values)
    if share > 0.5:
        return [flip]
    if any(map(_names_movements, layout.header)):
        return [flip, *returns]
    return returns + [flip] * bool(share > 0.25)


def _issues(layout: Layout, values: Array, choices: Choices) -> Way | None:
    """The kinds of the negative rows and of their reversals, if a column tells them apart."""
    out, back = (values < 0).any(axis=1), (values > 0).any(axis=1)
    for j in layout.unused:
        column = layout.sheet.cells[layout.rows, j]
        issues, receipts = set(column[out]), set(column[back])
        if receipts and issues.isdisjoint(receipts) and _names_kinds(layout.header[j]):
            kinds = [kind for kind, _ in Counter(column).most_common()]
            # In SAP, an even code reverses the odd one before it: 262 is 261 undone.
            undone = {k: str(int(k) - 1) for k in kinds if re.fullmatch(r"\d\d[02468]", k)}
            wanted = [k for k in kinds if (undone[k] if undone.get(k) in kinds else k) in issues]
            return choices.narrowed(layout.name(j), wanted) if len(kinds) < 50 else None
    return None


def _check_no_receipts(layout: Layout, choices: Choices) -> None:
    """Refuse to add receipts to issues where the quantities have no signs."""

    def bare(kind: str) -> str:
        return kind.casefold().removeprefix("goods")

    for j in layout.unused:
        heading, kinds = layout.header[j], [*dict.fromkeys(layout.sheet.cells[layout.rows, j])]
        if _names_movements(heading):
            others = [kind for kind in kinds if v.RECEIPT.isdisjoint(words(kind))]
        elif len(kinds) < 50 and any(only(bare(kind), v.RECEIPT) for kind in kinds):
            others = [kind for kind in kinds if only(bare(kind), v.ISSUE)]
        else:
            continue
        if others and others != kinds:
            raise Refusal(
                f"The column {layout.name(j)!r} holds {some(kinds)}, and receipts are not demand.",
                choices.narrowed(layout.name(j), others),
            )
