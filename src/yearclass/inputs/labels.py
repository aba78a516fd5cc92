"""The cells that say what a row is about: years, bins, sexes and names."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from yearclass.inputs import names, numerals

_SEXES = {
    **dict.fromkeys(("f", "fem", "female", "females", "♀"), "female"),
    **dict.fromkeys(("m", "male", "males", "♂"), "male"),
    **dict.fromkeys(("both", "b", "combined", "unsexed", "u", "all", "pooled", "mixed", "m+f", "f+m"), "both"),
}
_YEAR = re.compile(r"(-?\d{1,6})(?:[.,]0+)?")
_GROUPED_YEAR = re.compile(r"([12])[.,'’\s](\d{3})(?:[.,]0+)?")
_SPAN = re.compile(r"(-?\d{1,6}) ?(/|-|–|—|to) ?(-?\d{1,6})")
_BIN = re.compile(
    r"(?:(?:age|length|len|size|bin|[alx])[ _.]?)?(<=?|≤|>=?|≥)? ?(\d[\d.,]{0,30}(?:e[+-]?\d\d?)?)"
    r"[ _]?(mm|cm|in|y|yr|yrs|years?)?[ _]?(\+|plus|-)?"
)
_SEASON = re.compile(r"(?:(q|quarter)|s|season)?[ _]?(\d{1,3})(?:[.,]0+)?")
_MONTH = re.compile(r"\d{1,2}([.,]\d{1,20})?([eE]\+?0?[01])?")
_WHOLE_YEAR = ("", "all", "annual", "na", "nan")
_RANGE = re.compile(r"\d ?(-|–|—|to) ?\d|\d, ?\d+[)\]]")


class LabelError(Exception):
    """Why a cell cannot be read: the end of a sentence that begins with the cell."""


@dataclass(frozen=True)
class Period:
    first: int
    last: int
    season: bool = False


@dataclass(frozen=True)
class Bin:
    value: float
    open_end: int = 0  # 1 for "20+", -1 for "<=20"
    unit: str | None = None


class YearReader:
    """Reads the years of one column, whose other cells settle what "2.000" and "1998-99" mean."""

    def __init__(self, cells: Iterable[str], *, pooling: bool) -> None:
        self.pooling = pooling
        self.grouped = self.short_ranges = False
        for text in cells:
            if (found := _GROUPED_YEAR.fullmatch(text)) and found[2] != "000":
                self.grouped = True
            if (found := _SPAN.fullmatch(text)) and _is_short(found) and _last_year(found) > int(found[1]) + 1:
                self.short_ranges = True

    def __call__(self, text: str) -> Period:
        if self.grouped and (found := _GROUPED_YEAR.fullmatch(text)):
            text = found[1] + found[2]
        if found := _YEAR.fullmatch(text):
            return Period(int(found[1]), int(found[1]))
        found = _SPAN.fullmatch(text)
        if not found:
            if names.TOTAL.fullmatch(text):
                raise LabelError("marks a row of totals. Delete the row.")
            raise LabelError("is not a year. Write a whole year such as 1998, or a season such as 1998/99.")
        first, last = int(found[1]), _last_year(found)
        reads_as_season = found[2] == "/" or (_is_short(found) and not self.short_ranges) or not self.pooling
        if last == first + 1 and reads_as_season:
            return Period(first, first, season=True)
        if not self.pooling:
            raise LabelError("is not one year or one season. This table needs a row for each year.")
        if last < first or found[2] == "/" or (_is_short(found) and last - first > 50):
            raise LabelError("is neither a season, such as 1998/99, nor a run of years, such as 1988-1991.")
        return Period(first, last)


def _is_short(span: re.Match[str]) -> bool:
    return len(span[1]) == 4 and len(span[3]) <= 2 and span[1].isdigit() and span[3].isdigit()


def _last_year(span: re.Match[str]) -> int:
    first, last = int(span[1]), int(span[3])
    return first + (last - first) % 10 ** len(span[3]) if _is_short(span) else last


def period_text(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def read_bin(text: str, decimal: str | None) -> Bin:
    """An age or a length. `decimal` is the table's decimal mark, where that is known."""
    found = _BIN.fullmatch(names.column_name(text).replace("_", " "))
    if not found:
        if _RANGE.search(text):
            raise LabelError('is a range. Label each class with one number, such as its lower edge: "20" for "20-22".')
        if names.TOTAL.fullmatch(text):
            raise LabelError("marks a row of totals. Delete the row.")
        raise LabelError('is not an age or a length. Write a number of zero or more, such as "20" or "20+".')
    readings = {mark: value for mark in ".," if (value := numerals.parse(found[2], mark)) is not None}
    values = {readings[decimal]} if decimal in readings else set(readings.values())
    if len(values) != 1:
        raise LabelError("cannot be read as one number. Write it without a thousands separator.")
    sign = (found[1] or found[4] or " ")[0]
    return Bin(values.pop(), 1 if sign in ">≥+p" else -1 if sign in "<≤-" else 0, found[3] or names.unit_of(text))


def is_bin(text: str) -> bool:
    """Whether a header is meant as an age or a length, well written or not."""
    name = names.column_name(text).replace("_", " ")
    interval = not name and any(map(str.isdigit, text))  # "(20,22]"
    return bool(_BIN.fullmatch(name) or name[:1].isdigit() or _RANGE.search(name) or interval)


def are_quarters(seasons: Sequence[float]) -> bool:
    """Months that are counted in days differ a little."""
    return len(seasons) == 4 and all(abs(months - 3) < 0.1 for months in seasons)


def read_season(text: str, seasons: Sequence[float]) -> int:
    """Zero for the whole year. `seasons` holds the months in each."""
    if folded(text) in _WHOLE_YEAR:
        return 0
    found = _SEASON.fullmatch(folded(text))
    advice = f'Write 1 to {len(seasons)}, or "all" for the whole year.'
    if not (found and 1 <= int(found[2]) <= len(seasons)):
        raise LabelError(f"is not one of the model's seasons. {advice}")
    if found[1] and not are_quarters(seasons):
        raise LabelError(f"is a quarter, and the model's seasons are not. {advice}")
    return int(found[2])


def read_month(text: str) -> float:
    """Zero for none."""
    if folded(text) in _WHOLE_YEAR:
        return 0.0
    month = float(text.replace(",", ".")) if _MONTH.fullmatch(text) else 0.0
    if not 1 <= month < 13:
        raise LabelError("is not a month. Write a number from 1, as the year opens, to below 13: 7.5 is mid-July.")
    return month


def read_sex(text: str) -> str:
    return _SEXES.get(folded(text), text)


def read_name(text: str, known: Sequence[str]) -> str:
    """A fleet or an area, spelt as in `known` if only the typing differs."""
    if text in known:
        return text
    if whole := re.fullmatch(r"(\d+)[.,]0", text):
        text = whole[1]
    matches = [name for name in known if folded(name) == folded(text)]
    return matches[0] if len(matches) == 1 else unicodedata.normalize("NFC", text)


@lru_cache(maxsize=1024)
def folded(text: str) -> str:
    """A name without its case, spacing, closing full stop, or the form of its accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
