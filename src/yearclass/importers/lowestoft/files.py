"""The two kinds of Lowestoft file: a table by year and age, and the surveys. Each line holds one record."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.inputs import limits
from yearclass.inputs.body import quoted
from yearclass.inputs.text import decode, read_bytes

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_ATTRIBUTE = re.compile(r"\s*#+'\s*@\s*(.*)")
_DOS_END = re.compile(rb"\x1a(?=\s*\Z)")
_LATEST_YEAR, _OLDEST_AGE = 9999, 200
# By the code of a table's layout: whether it has a row for each year, and a column for each age.
_LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


class AtAge(NamedTuple):
    name: str  # of its file
    values: pd.DataFrame  # years by ages, with NaN for "NA"
    lines: list[int]  # of each year
    attributes: list[str]  # that comments attach to it, such as the weights of observations
    unread: list[int]  # the lines with numbers beyond the last age


class Survey(NamedTuple):
    name: str
    timing: float  # the middle of its period
    table: AtAge  # divided by the effort
    is_of_biomass: bool


def text_lines(path: Path) -> list[str]:
    """Titles are in any code page, and the numbers in none."""
    text = decode(_DOS_END.sub(b"", read_bytes(path)), str(path), None).text
    limits.require("lines", text.count("\n"), limits.MAX_TABLE_CELLS, str(path))
    return text.replace("\u00a0", " ").split("\n")


class _Lines:
    """Those that hold anything, after the title and the line of codes, which nothing reads."""

    def __init__(self, path: Path) -> None:
        self.name, every = str(path), text_lines(path)
        self.attributes = [found[1].strip() for line in every if (found := _ATTRIBUTE.match(line))]
        self._rest = [(number, line) for number, line in enumerate(every[2:], 3) if line.strip()][::-1]
        self.number = 2  # of the line last taken

    def __bool__(self) -> bool:
        """Whether anything but comments is left."""
        return any(line.partition("#")[0].strip() for _, line in reversed(self._rest))

    def text(self, what: str) -> str:
        if not self._rest:
            raise self.fault(f"the file ends before {what}. Check that it is whole, and the years in its heading.")
        self.number, line = self._rest.pop()
        return line.strip()

    def numbers(self, what: str, count: int) -> list[float]:
        """All on the next line, which has at least so many."""
        while not (words := self.text(what).partition("#")[0].split()):
            continue
        if len(words) < count:
            raise self.fault(f"found {len(words)} of the {count} numbers of {what}. Put them all on this line.")
        return [self._number(word, what) for word in words]

    def span(self, what: str, least: int, most: int) -> range:
        first, last, *_ = self.numbers(f"the first and the last {what}", 2)
        if not least <= first <= last <= most or first % 1 or last % 1:
            raise self.fault(f"found {first:g} and {last:g}. Give the first and the last {what}, as whole numbers.")
        return range(int(first), int(last) + 1)

    def rows(self, years: range, width: int) -> tuple[np.ndarray, list[int], list[int]]:
        """Their values, their lines, and those of the lines that are longer."""
        limits.require("numbers", len(years) * width, limits.MAX_TABLE_CELLS, self.name)
        rows, lines = [], []
        for year in years:
            rows.append(self.numbers(f"the row of {year}", width))
            lines.append(self.number)
            if len(rows[-1]) != len(rows[0]):
                raise self.fault(
                    f"found {len(rows[-1])} numbers, and line {lines[0]} has {len(rows[0])}. Give every row the same."
                )
        return np.array(rows)[:, :width], lines, lines if len(rows[0]) > width else []

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.number}: {message}")

    def _number(self, word: str, what: str) -> float:
        if word == "NA":
            return math.nan
        if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
            raise self.fault(
                f"{quoted(word)} in {what} is not a number. Use decimal points, and spaces between numbers."
            )
        return value


def read_at_age(path: Path) -> AtAge:
    lines = _Lines(path)
    years, ages = lines.span("year", 0, _LATEST_YEAR), lines.span("age", 0, _OLDEST_AGE)
    code = lines.numbers("the code of the layout", 1)[0]
    if code not in _LAYOUTS:
        raise lines.fault(f"found {code:g} as the code of the layout. Give 1, 2, 3 or 5.")
    by_year, by_age = _LAYOUTS[int(code)]
    values, places, longer = lines.rows(years if by_year else years[:1], len(ages) if by_age else 1)
    if longer and not by_age:
        raise lines.fault(f"layout {code:g} has one number a row. For one at each age, use layout 1 or 2.")
    if lines:
        lines.text("")
        expected = f"a row for each of {years[0]} to {years[-1]}" if by_year else "one row"
        raise lines.fault(f"this is one row too many: layout {code:g} has {expected}. Check the heading.")
    frame = pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))), years, ages)
    return AtAge(lines.name, frame, places if by_year else places * len(years), lines.attributes, longer)


def read_surveys(path: Path) -> list[Survey]:
    """The count on the second line is often wrong, so the file's end is what ends them."""
    return list(_surveys(_Lines(path)))


def _surveys(lines: _Lines) -> Iterator[Survey]:
    while lines:
        name = lines.text("a survey's name")
        if all(_NUMBER.fullmatch(word) or word == "NA" for word in name.split()):
            raise lines.fault("found numbers where a survey's name should be. Check the years of the survey above.")
        yield _survey(lines, " ".join(name.strip('#"').split()))


def _survey(lines: _Lines, name: str) -> Survey:
    years = lines.span("year", 0, _LATEST_YEAR)
    _, _, opens, closes, *_ = lines.numbers("two codes, and the start and end of the survey", 4)
    if not 0 <= opens <= closes <= 1:
        raise lines.fault(f"the survey runs from {opens:g} to {closes:g}. Give two fractions of the year, in order.")
    ages = lines.span("age", -1, _OLDEST_AGE)
    if ages[0] < 0 and len(ages) > 1:
        raise lines.fault("an age of -1 marks an index of biomass, which has one column. Write -1 -1.")
    values, places, longer = lines.rows(years, 1 + len(ages))
    effort, caught = values[:, :1], values[:, 1:]
    is_seen = (effort > 0) & (caught > 0)
    index = np.divide(caught, effort, out=np.full(caught.shape, np.nan), where=is_seen)
    table = AtAge(lines.name, pd.DataFrame(index, years, ages), places, lines.attributes, longer)
    return Survey(name, (opens + closes) / 2, table, is_of_biomass=ages[0] < 0)
