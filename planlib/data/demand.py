"""A demand history from a file: a row for each period and a column for each product."""

from collections.abc import Mapping, Sequence

import pandas as pd

from planlib.core.errors import InputError, warn
from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.types import Input, Label
from planlib.data._reader import files, reading
from planlib.data._reader.advice import as_refusal
from planlib.data._reader.layout import Choices, as_names
from planlib.data._reader.reading import Reading
from planlib.data.calendar import DAYS


def read_demand(
    source: files.Source,
    *,
    sheet: str | int | None = None,
    period: Label | Sequence[Label] = None,
    product: Label = None,
    quantity: Label | Sequence[Label] = None,
    where: Mapping[str, object] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    period_length: str | None = None,
    blanks: str = "refuse",
    negatives: str = "refuse",
    encoding: str | None = None,
    separator: str | None = None,
    numbered: bool | str = False,
    header: int | None = None,
    drop_last: int | None = None,
) -> pd.DataFrame:
    """Read a demand history from a CSV file, a text file or a workbook (.xlsx, .xls or .ods).

    Most files need no argument but the first. Where the reader has to guess, one warning says what
    it took and gives a call for each other reading. Where it cannot, the `InputError` does.
    A column is named by its heading or by its letter.

    Parameters
    ----------
    source : path, open file or bytes
        At most 50 MB, and 5 million cells on a sheet.
    sheet : str or int, optional
        The sheet's name, or its position from 0.
    period : str or list of str, optional
        The column of periods, or several such as ``["Year", "Month"]``.
    product : str or False, optional
        The column that names the products, or False if no column does.
    quantity : str, list of str or 1, optional
        The column of quantities; the columns to read when each is a product, such as
        ``["Bolt", "Nut"]`` or ``"B:M"``. With 1, each row counts as one unit.
    where : dict, optional
        Read only the rows with these values, as in ``{"Status": ["Shipped", "Open"]}``.
    dayfirst : bool, optional
        Whether 03/04/2025 is the third of April.
    decimal : {".", ","}, optional
        The decimal mark.
    period_length : {"day", "week", "month", "quarter", "year"}, optional
        Add the rows up into periods of this length.
    blanks : {"refuse", "zero"}
        What to do about a blank cell, a dash or a missing period.
    negatives : {"refuse", "zero", "keep", "flip"}
        What to do about a negative quantity. "keep" sets a return off against its period's orders.
        "flip" takes the negative quantities for the demand, as in a list of stock movements, and
        leaves out the positive ones, unless `where` lists their type of movement.
    encoding, separator : str, optional
        For a text file, such as "cp1250" and ";".
    numbered : {False, True, "reversed"}
        Take each row for the next period, whatever its label; each column, if the rows are the
        products. "reversed" is for a file in which the latest period comes first.
    header : int, optional
        The row of headings, counted from 1 as in a spreadsheet.
    drop_last : int, optional
        The number of last periods to drop, such as an unfinished month. 0 says that all are right.

    Returns
    -------
    DataFrame
        A row for each period, oldest first, labelled by its first day or its number, and a column
        for each product. ``.attrs["notes"]`` lists what was assumed and what was left out.

    Examples
    --------
    >>> history = read_demand(b"Item;Jan 25;Feb 25;Total\\nBolt;1.200;80,5;1.280,5")
    >>> history["Bolt"].tolist()
    [1200.0, 80.5]
    >>> history.attrs["notes"][1]
    "Left out the column 'Total'."
    """
    given = {name: value for name, value in locals().items() if name in _DEFAULTS}
    found = examine(source, **given)
    changed = {name: value for name, value in given.items() if repr(value) != repr(_DEFAULTS[name])}
    if found.table is None:
        raise InputError(found.message(source, changed))
    if found.guesses:
        warn(found.message(source, changed))
    return found.table


_DEFAULTS = dict(read_demand.__kwdefaults__ or {})


@progress("Reading")
def examine(source: files.Source, **arguments: Input) -> Reading:
    """What `read_demand` makes of a file with these arguments, with no warning and no error.

    >>> found = examine(b"Month,Item,Cases\\n2025-01,Cider,12\\n2025-02,Cider,3")
    >>> found.period, found.product, found.quantity
    (['Month'], 'Item', ['Cases'])
    >>> found.guesses
    ["Took 'Cases' for the units, which is a guess."]
    """
    if unknown := arguments.keys() - _DEFAULTS.keys():
        raise TypeError(f"read_demand has no argument {min(unknown)!r}.")
    given = _DEFAULTS | arguments
    options: Input = {name: given[name] for name in files.Options.__annotations__}
    try:
        return reading.read(source, _checked(given), options)
    except InputError as error:
        refusal = as_refusal(error)
        return Reading(None, refusal.cause, list(refusal.ways))


def _checked(given: dict[str, Input]) -> Choices:
    choices = Choices(**{name: given[name] for name in Choices.__annotations__})
    numbered, length = choices.numbered, choices.period_length
    checks.choice("blanks", choices.blanks, ["refuse", "zero"])
    checks.choice("negatives", choices.negatives, ["refuse", "zero", "keep", "flip"])
    if length is not None:
        checks.choice("period_length", length, list(DAYS))
    if not isinstance(choices.dayfirst, bool | None):
        raise checks.refuse("dayfirst", "True or False", choices.dayfirst)
    if not isinstance(choices.where, Mapping | None):
        raise checks.refuse("where", "a dict such as {'Status': 'Shipped'}", choices.where)
    if not (isinstance(numbered, bool) or isinstance(numbered, str) and numbered == "reversed"):
        raise checks.refuse("numbered", "True, False or 'reversed'", numbered)
    if numbered and length is not None:
        raise checks.refuse("period_length", "left out when periods are numbered", length)
    header, drop = choices.header, choices.drop_last
    return choices._replace(
        period=as_names(choices.period),
        quantity=as_names(choices.quantity),
        where=choices.where or {},
        header=None if header is None else checks.integer("header", header, at_least=1),
        drop_last=None if drop is None else checks.integer("drop_last", drop, at_least=0),
    )
