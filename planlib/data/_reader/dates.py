"""The labels of periods: dates, months, weeks, quarters, years and plain numbers."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planlib.core.errors import InputError
from planlib.data import calendar
from planlib.data._reader import vocabulary as v
from planlib.data._reader.advice import Refusal, Unordered, way
from planlib.data._reader.sheet import EPOCH
from planlib.data._reader.vocabulary import has, some, words

_MARKERS = {name: length for length, names in v.LENGTHS.items() for name in names}
_MARKERS |= dict.fromkeys(["w", "s", "sem", "v"], "week") | {"m": "month", "d": "day", "y": "year"}
_MARKERS |= dict.fromkeys(["q", "t", "k", "trim"], "quarter")
_MARKERS |= dict.fromkeys(["p", "per", "period", "periode", "periodo"], "")
_SKIPPED = re.compile(
    r"st|nd|rd|th|er|e|c|o|r|of|de|del|fy|wc|ending|commencing|beginning|starting|[年月日]"
    r"|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|we"
)
_FULL = r"\d{1,4}[-./]\d\d?[-./]\d{1,4}"
_TAIL = re.compile(
    rf"(?i)(?:[T\s,]+\d\d?:\d\d.*|(?<=\d)\.0+|\*+)$|(?<=\d)\s?(?:/|-|–|to)\s?{_FULL}$"
)
# What SAP puts before 01.2025, and R before a heading that starts with a digit.
_HEAD = re.compile(r"^(0(?=\d\d[./]\d{4}$)|X(?=(19|20)\d\d[._]\d))")
_CYCLES = {"quarter": 4, "month": 12, "week": 53}


class Period(NamedTuple):
    """A period's label taken apart. `length` is empty when nothing says what `number` counts."""

    length: str
    year: int | None
    number: int = 1  # the month of a date, or else the month, week, quarter or plain number
    day: int = 1
    doubt: str = ""  # "order" of day and month, "dotted", "short" year, or a "bare" number


def _year(digits: int) -> int:
    return digits if digits > 99 else digits + (2000 if digits < 70 else 1900)


@lru_cache(maxsize=2**14)
def parse(text: str, hint: str | None = None, epoch: datetime = EPOCH) -> Period | None:
    """Take a label apart, or return None. `hint` is the period length that its heading names.

    >>> parse("févr. 2025")[:3], parse("2025-W07")[:3], parse("3Q24")[:3], parse("Bolt")
    (('month', 2025, 2), ('week', 2025, 7), ('quarter', 2024, 3), None)
    """
    if len(text) > 60 or text.startswith(("-", "(")) or re.search(r"\d[Ee][-+]\d+$", text):
        return None
    text = _HEAD.sub("", _TAIL.sub("", text))
    if hint in ("week", "month") and re.fullmatch(r"2[1-9][0-5]\d", text):
        return Period(hint, _year(int(text[:2])), int(text[2:]), doubt="short")
    if re.fullmatch(r"[2-6]\d{4}([.,]\d{3,}|[.,]\d?5)?", text):
        day = epoch + timedelta(int(text[:5]))  # a spreadsheet's serial number
        return Period("day", day.year, day.month, day.day, "bare")
    if packed := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)?", text):
        label = parse("-".join(filter(None, packed.groups())), hint)
        return label and label._replace(doubt="bare")
    shape, values, length = "", [], None
    for word in words(text):
        if word.isascii() and word.isdigit():
            is_year = len(word) == 4 and 1900 <= int(word) < 2100
            shape += "Y" if is_year else "n" if len(word) <= 2 else "N"
            values.append(int(word))
        elif word in v.MONTHS:
            shape += "M"
            values.append(v.MONTHS[word])
        elif _SKIPPED.fullmatch(word) or word in v.QUANTITY or word in v.SALES:
            continue
        elif word in _MARKERS and length is None:
            shape, length = shape + "_", _MARKERS[word]
        else:
            return None
    label = _assemble(shape, values, length or hint or "", text)
    if label and re.fullmatch(r"[\d., ]+", text) and label.length != "day":
        return label._replace(doubt="bare")
    return label


def _assemble(shape: str, values: list[int], length: str, text: str) -> Period | None:
    counted = length if length in _CYCLES else ""
    pattern = shape if shape in ("Y_nn", "_nn", "n_n") else shape.replace("_", "")
    parts: tuple[str, *tuple[int, ...]] = pattern, *values
    match parts:
        case ("Ynn" | "YMn", y, m, d) | ("nMY" | "nMn", d, m, y) | ("MnY" | "Mnn", m, d, y):
            return Period("day", _year(y), m, d) if m <= 12 and d <= 31 else None
        case "nnY" | "nnn", d, m, y if min(d, m) <= 12 and max(d, m) <= 31:
            return Period("day", _year(y), m, d, "dotted" if "." in text else "order")
        case ("YM", y, m) | ("MY", m, y):
            return Period("month", y, m)
        case ("M", m) | ("Mn", m, 1) | ("nM", 1, m):
            return Period("month", None, m)
        case ("Mn", m, y) | ("nM", y, m):
            return Period("month", _year(y), m, doubt="short")
        case "Yn" | "YY", y, n if n % 100 == (y + 1) % 100 and (length == "year" or n > 99):
            return Period("year", y)  # a fiscal year, 2024/25
        case ("Yn", y, n) | ("nY", n, y) | ("Y_nn", y, n, _):
            return Period("month" if "月" in text else counted, y, n) if 1 <= n <= 53 else None
        case "n_n", y, n if y > 4:
            return Period(counted, _year(y), n, doubt="short")
        case "_nn" | "n_n" | "nn", n, y if re.search(r"\d\d$", text) and "," not in text:
            n, y = (y, n) if n > 12 and shape == "nn" and counted != "week" else (n, y)
            return Period(counted, _year(y), n, doubt="short")
        case "MMY", m, last, y if m % 3 == 1 and last == m + 2:
            return Period("quarter", y, last // 3)
        case "Y", y:
            return Period("year", y, doubt="bare")
        case "n" | "N", n if n < 10**5:
            return Period(counted, None, n, doubt="bare")
    return None


def is_dated(text: str) -> bool:
    """Whether a text can hardly be anything but a period with its year."""
    label = parse(text)
    if label is None or label.year is None or label.doubt == "bare":
        return False
    return label.doubt != "short" or label.length != ""


def is_named(text: str) -> bool:
    """Whether a text is the name of a month or a quarter, such as "Mar" or "Q1"."""
    label = parse(text)
    month = label is not None and label.length == "month" and not label.doubt
    return month or bool(re.fullmatch(r"(?i)q(tr|rtl)? ?[1-4]", text))


def length_of(text: str) -> str | None:
    """The period length that a label states; None if it is no label."""
    label = parse(text)
    return label.length if label else None


def is_year(text: str) -> bool:
    """Whether a text is a year and nothing more."""
    return length_of(text) == "year"


def follow_on(texts: list[str], epoch: datetime = EPOCH) -> bool:
    """Whether bare labels are a run of periods, and not quantities or the codes of products."""
    labels = {text: label for text in texts if (label := parse(text, None, epoch))}
    if len(texts) < 2 or len(labels) < len(texts):
        return False
    try:
        starts, length = resolve(labels, None, None, [])
    except InputError:
        return False
    if not starts:
        numbers = [label.number for label in labels.values()]
        return min(numbers) < 1000 and unrolled(numbers, length) is not None
    run = list(starts.values())
    days = sorted(set(run))
    step = calendar.step_of(days) if length == "day" else calendar.Step(length)
    ordered = run in (days, days[::-1])
    return ordered and step is not None and len(days) > 0.7 * len(step.between(days[0], days[-1]))


def resolve(
    labels: dict[str, Period], hint: str | None, dayfirst: bool | None, notes: list[str]
) -> tuple[dict[str, date], str]:
    """The first day of each label's period (none without years), and the length that they state."""
    if any(re.fullmatch(r"\d{4}\.0\d", text) for text in labels):
        # Saved as a number, the tenth month or week of 2025.01, 2025.02, ... has lost its zero.
        tens = [text for text in labels if re.fullmatch(r"\d{4}\.[1-5]", text)]
        labels = labels | {t: labels[t]._replace(number=10 * labels[t].number) for t in tens}
    kinds = {(label.length, label.year is None): text for text, label in labels.items()}
    if set(kinds) <= {("day", False), ("month", False), ("", False)} and len(kinds) > 1:
        # A spreadsheet has turned some of the months into dates, and left the others as text.
        starts = _days(labels, "month", dayfirst, notes)
        if all(day.day == 1 for day in starts.values()):
            return starts, "month"
    if len(kinds) > 1:
        raise Unordered(f"The periods are of different kinds: {some(kinds.values())}. Use one.")
    ((length, numbered),) = kinds
    if numbered:
        return {}, length
    if length == "day":
        return _days(labels, hint, dayfirst, notes), length
    guessed = not length or any(label.doubt == "short" for label in labels.values())
    length = length or ("week" if max(label.number for label in labels.values()) > 12 else "month")
    starts = {text: _start(text, label, length) for text, label in labels.items()}
    if guessed:
        first, days = next(iter(starts)), sorted(set(starts.values()))
        if len(days) <= 0.6 * (1 + (days[-1] - days[0]).days / calendar.DAYS[length]):
            raise Unordered(
                f"The periods {some(labels)} leave wide gaps when read as {length}s with a year. "
                "Write them in full, as 2025-01-31, 2025-01, 2025-W05 or 2025-Q1."
            )
        notes.append(f"Read {first!r} as the {length} that starts on {starts[first]}.")
    steps = np.diff([12 * day.year + day.month for day in starts.values()])
    if length == "month" and len(steps) > 2 and set(steps) - {13} == {1, -11}:
        raise Unordered(
            f"The months {some(labels)} are in order, but their year does not change in January. "
            "Replace the fiscal years with calendar years."
        )
    return starts, length


def _start(text: str, label: Period, length: str, swap: bool = False) -> date:
    year, month, day = label.year or 0, label.number, label.day
    if swap and label.doubt in ("order", "dotted"):
        month, day = day, month
    try:
        if length == "week":
            return date.fromisocalendar(year, label.number, 1)
        return date(year, 3 * month - 2 if length == "quarter" else month, day)
    except ValueError:
        kind = {"day": "date", "week": "ISO week"}.get(length, length)
        raise InputError(f"{text!r} is not a valid {kind}. Correct it.") from None


def _days(
    labels: dict[str, Period], hint: str | None, dayfirst: bool | None, notes: list[str]
) -> dict[str, date]:
    unsure = {text: label for text, label in labels.items() if label.doubt in ("order", "dotted")}
    day_first = [text for text, label in unsure.items() if label.day > 12]
    month_first = [text for text, label in unsure.items() if label.number > 12]
    if dayfirst is None and _year_may_lead(unsure):
        raise Refusal(
            f"The dates {some(unsure)} may start with their year. Write it with four digits.",
            way("they start with the day", dayfirst=True),
        )
    if day_first and month_first:
        raise InputError(
            f"{day_first[0]!r} starts with the day but {month_first[0]!r} with the month. "
            "Write all dates one way."
        )
    if dayfirst is not None and (wrong := month_first if dayfirst else day_first):
        raise InputError(f"The date {wrong[0]!r} does not fit the order that dayfirst gives.")

    def reading(first: bool) -> dict[str, date]:
        return {text: _start(text, label, "day", not first) for text, label in labels.items()}

    sample = next((text for text, label in unsure.items() if label.day != label.number), None)
    if sample is None or dayfirst is not None:
        return reading(dayfirst is not False)
    if day_first or month_first or all(label.doubt == "dotted" for label in unsure.values()):
        chosen = reading(not month_first)
    else:
        both = reading(True), reading(False)
        fitting = [days for days in both if _is_even(list(days.values()), hint)]
        if len(fitting) != 1:
            one, other = (f"{d[sample].day} {d[sample]:%B %Y} ({d[sample]})" for d in both)
            raise Refusal(
                f"The date {sample!r} can be read in two ways.",
                way(f"it is {one}", dayfirst=True),
                way(f"it is {other}", dayfirst=False),
            )
        (chosen,) = fitting
    notes.append(f"Read {sample!r} as {chosen[sample]}. If not, pass dayfirst=.")
    return chosen


def _year_may_lead(unsure: dict[str, Period]) -> bool:
    """Whether dates such as 25-03-01 give unlikely years when the year is taken to come last."""
    short = all(re.match(r"(1[3-9]|2\d)\D\d\d\D\d\d\b", text) for text in unsure)
    years = {label.year or 0 for label in unsure.values()}
    return bool(unsure) and short and (years == {2001} or max(years) - min(years) > 6)


def _is_even(dates: Sequence[date], hint: str | None) -> bool:
    """Whether dates are the periods of a calendar, hardly any missing, that fits their heading."""
    days = sorted(set(dates))
    step = calendar.step_of(days)
    if step is None or (hint in ("day", "week", "month", "quarter") and step.length != hint):
        return False
    exact = step.length != "month" or len({day.day for day in days}) == 1
    enough = len(days) >= (2 if hint else 3)
    return exact and enough and len(days) >= 0.9 * len(step.between(days[0], days[-1]))


def count_back(texts: Sequence[str], heading: str, notes: list[str]) -> bool:
    """Whether numbered labels count back from the present. "M-1" may or may not, so is refused.

    >>> count_back(["Usage -1", "Usage -2"], "", []), count_back(["1", "2"], "Weeks ago", [])
    (True, True)
    """
    counted = [text for text in texts if re.search(r"[1-9]", text)]
    dashed = [text for text in counted if re.search(r"[-−–] ?\d+\D*$", text)]
    signed = dashed and all(re.search(r"[ (\[_][-−–]\d+\D*$", text) for text in counted)
    if signed or re.search(r"(?i)^lag$|s\)?[ _](ago|back|before|prior)\b", heading):
        return True
    if re.search(r"(?i)\b(age|old|offset|alter)\b", heading):  # of a product, or of a record
        first = min(texts, key=lambda text: (len(text), text))
        advice = "If it is the latest, change the heading to 'Periods ago'."
        notes.append(f"Took {first!r} for the oldest period. {advice}")
    numbers = [int(re.findall(r"\d+", text)[-1]) for text in dashed]
    if not dashed or min(numbers) > 1:
        return False
    # A hyphen joins a number to the name of a period, or to a padded number, but t-1 is a lag.
    joined = any(re.match(r"(?i)[pq]\W|.*-0\d", s) or has(s, v.PERIOD - {"t"}) for s in dashed)
    if joined and len(dashed) == len(texts) and np.median(np.diff([0, *numbers])) > 0:
        notes.append(f"Took {dashed[0]!r} for the oldest period. If not, pass numbered='reversed'.")
        return False
    raise Unordered(f"The periods {some(texts)} may count forward, or back from the present.")


def start_again(numbers: Sequence[int]) -> bool:
    """Whether numbers count on by one, and fall back to the lowest, as the days of a month do."""
    falls = [b for a, b in zip(numbers, numbers[1:], strict=False) if b != a + 1]
    return len(numbers) > 3 and set(falls) == {min(numbers)} and len(falls) < len(numbers) / 2


def unrolled(numbers: list[int], length: str) -> list[int] | None:
    """Months, weeks or quarters without a year, counted on past the new year, if they follow on.

    >>> unrolled([11, 12, 1, 2], "month")
    [11, 12, 13, 14]
    """
    last = {"week": (52, 53)}.get(length, (_CYCLES.get(length, 0),))
    for order in 1, -1:
        run = numbers[::order]
        if all(b == a + 1 or (b == 1 and a in last) for a, b in zip(run, run[1:], strict=False)):
            return list(range(run[0], run[0] + len(run)))[::order]
    return None
