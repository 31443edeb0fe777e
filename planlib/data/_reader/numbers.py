"""Numbers as people write them. One decimal mark must fit the whole table."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from planlib.core.errors import InputError
from planlib.core.inputs.checks import LARGEST
from planlib.data._reader.advice import Refusal, way
from planlib.data._reader.sheet import Formula, Number, Sheet
from planlib.data._reader.vocabulary import some


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(?=[{mark}]?\d)({whole})(?:[{mark}](\d*))?([eE][-+]?\d{{1,3}})?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", r"\.")}


def value(text: str, mark: str) -> float | None:
    """The number that a text means with this decimal mark, or None.

    >>> value("1.200,5", ","), value("(1'200)", "."), value("1,20", ".")
    (1200.5, -1200.0, None)
    """
    negative = re.fullmatch(r"[-−–] ?(.+)|(.+)-|\((.+)\)", text)
    digits = "".join(negative.groups("")) if negative else text.removeprefix("+").removeprefix("'")
    match = _PATTERNS["." if isinstance(text, Number) else mark].fullmatch(digits)
    if not match:
        return None
    size = float(f"0{re.sub(r'[^0-9]', '', match[1])}.{match[2] or 0}{match[3] or ''}")
    return None if size > LARGEST else 0.0 - size if negative else size


@lru_cache(maxsize=2**14)
def is_number(text: str) -> bool:
    """Whether a cell is meant as a number, even one that will be refused, such as "12 kg"."""
    bare = re.sub(r"^[$€£¥~<>=] ?|(?<=\d)( ?[%*?$€£]| [^\W\d]{1,6}\.?)$", "", text)
    return bare != "" and (value(bare, ".") is not None or value(bare, ",") is not None)


def stands_for_number(cell: str) -> bool:
    """Whether a cell is what programs and people put where a number is missing."""
    return bool(re.fullmatch(r"(?i)[-–—?]|n[./]?a\.?|nan|null|tbd|#[\w/]+[!?]?", cell))


def holds_numbers(cells: Iterable[str]) -> bool:
    """Whether any of the cells is meant as a number."""
    return any(isinstance(cell, Formula) or is_number(cell) for cell in cells)


def read(
    texts: Iterable[str], sheet: Sheet, decimal: str | None, place: Callable[[str], str]
) -> dict[str, float | None]:
    """The value of each distinct text; None where it is no number. `place` finds a text's cell."""
    distinct = dict.fromkeys(texts)
    point, comma = ({text: value(text, mark) for text in distinct} for mark in ".,")
    differing = [text for text in distinct if point[text] != comma[text]]
    if decimal or not differing:
        return comma if decimal == "," else point
    needs_point = [text for text in differing if comma[text] is None]
    needs_comma = [text for text in differing if point[text] is None]
    if needs_point and needs_comma:
        one, other = needs_point[0], needs_comma[0]
        raise InputError(
            f"The decimal marks differ. {place(one)} holds {one!r}. "
            f"{place(other)} holds {other!r}. Write all numbers one way."
        )
    sample = (needs_comma or differing)[0]
    # Among whole numbers, no program writes a decimal as 1.200.
    whole = any(map(str.isdigit, distinct))
    padded = whole and any(re.fullmatch(r"\d+\.\d\d0", text) for text in differing)
    if not needs_point and not needs_comma and (sheet.separator != "," or padded):
        # Written with its decimals, the smaller reading would be just as unclear.
        ways = [
            way(f"it is about {found[sample]:.0f}", decimal=mark)
            for mark, found in ((".", point), (",", comma))
        ]
        raise Refusal(f"{place(sample)} holds {sample!r}, whose decimal mark is unclear.", *ways)
    chosen = comma if needs_comma else point
    if needs_comma or not needs_point or "," in sample:
        sheet.notes.append(f"Read {sample!r} as {chosen[sample]:.15g}. If not, pass decimal=.")
    return chosen


def not_a_number(place: str, text: str) -> InputError:
    """The error for a cell that should hold a number."""
    if isinstance(text, Formula):
        return InputError(
            f"{place} holds the formula {some([text])} but not its value. "
            "Open the workbook in a spreadsheet program and save it again."
        )
    found = f"holds {some([text])}, which is not a number" if text else "is blank"
    return InputError(f"{place} {found}. Correct the cell.")


def refuse_stray(
    sheet: Sheet, rows: Iterable[int], j: int, fault: str, kind: type[InputError] = InputError
) -> None:
    """Raise for a number in a column that should have none, as when a cell was split in two."""
    for i in rows:
        if is_number(sheet.cells[i, j]):
            raise kind(
                f"{sheet.place(i, j)} holds {some([sheet.cells[i, j]])} but {fault}. Correct the "
                "heading, or put quotes round any cell of that row that contains the separator."
            )
