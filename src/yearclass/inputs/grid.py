"""A source as rows of cells, before any of them has a meaning."""

import csv
import numbers
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.inputs import limits, names
from yearclass.inputs.text import decode

Cell = str | float  # a float only where the source stores numbers; "" is a blank
Row = tuple[int, list[Cell]]  # with the number that the user sees

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_HINT = re.compile(r'"?sep=([,;\t|])"?[,;\t]*', re.I)
_CALENDAR_YEAR = re.compile(r"(1[89]|20)\d\d(\.0|[-/]\d+)?")
_STRAY_QUOTES = 50


class Percentage(float):
    """A fraction that a workbook shows as a percentage, so that a header of (%) must not divide it again."""


@dataclass
class Grid:
    name: str
    rows: list[Row]  # empty rows are left out
    separator: str | None = None  # None for a workbook or a DataFrame
    notes: list[str] = field(default_factory=list)
    doubtful_encoding: str | None = None


def cell_of(value: object) -> Cell:
    """A value from a workbook or a DataFrame as a cell."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, np.float32):
        value = float(str(value))  # 0.1, not 0.10000000149
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            return "inf"
        return "" if np.isnan(number) else number
    return names.plain(str(value))


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_comment(cells: list[Cell]) -> bool:
    first = next(cell for cell in cells if cell != "")
    return isinstance(first, str) and first.startswith(("#", "//"))


def header_name(cell: Cell) -> str:
    return names.split_suffix(names.column_name(text_of(cell)))[0]


def find_header(rows: list[Row], keys: Collection[str]) -> tuple[int, float] | None:
    """The position and score of the row most like a header: it names a key column, and other columns that we know."""
    best: tuple[int, float] | None = None
    for position, (_, cells) in enumerate(rows[: limits.MAX_TITLE_ROWS + 1]):
        texts = [text_of(cell).lstrip("# ") for cell in cells if cell != ""]
        if best and best[1] >= 1 and len(texts) > 1 and all(text[:1].isdigit() for text in texts):
            break  # the data have begun
        found = ["" if text[:1].isdigit() else header_name(text) for text in texts]
        below = rows[position + 1][1] if position + 1 < len(rows) else [""]
        # R and pandas leave the corner above the years blank.
        corner = position == 0 and cells[0] == "" and _CALENDAR_YEAR.fullmatch(text_of(below[0]))
        if len(found) > 1 and any(name in keys for name in found):
            score = len(names.KNOWN.intersection(found)) + len(found) / (len(found) + 1)
        elif corner and "year" in keys:
            score = 0.5
        else:
            continue
        if is_comment(cells):
            score /= 1000  # NumPy writes its header as a comment, but any other header is likelier
        if best is None or score > best[1]:
            best = position, score
    return best


def from_frame(frame: pd.DataFrame, name: str, keys: Collection[str]) -> Grid:
    """Rows are numbered from 0, as `iloc` counts them."""
    limits.require("columns", frame.shape[1], limits.MAX_COLUMNS, name)
    limits.require("cells", frame.size, limits.MAX_TABLE_CELLS, name)
    if frame.columns.nlevels > 1:
        raise InputError(f"{name}: the columns have several levels. Give each column one name.")
    header = [cell_of(label) for label in frame.columns]
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    for level, label in enumerate(frame.index.names):
        unnamed_years = label is None and not any(header_name(cell) in keys for cell in header)
        if unnamed_years or (label is not None and cell_of(label) not in header):
            header.insert(0, cell_of(label))
            columns.insert(0, frame.index.get_level_values(level))
    cells = zip(*([cell_of(value) for value in column.array] for column in columns), strict=True)
    rows = [(-1, header), *enumerate(map(list, cells))]
    return Grid(name, [row for row in rows if any(cell != "" for cell in row[1])])


def from_text(data: bytes, name: str, keys: Collection[str], encoding: str | None) -> Grid:
    decoded = decode(data, name, encoding)
    limits.require("rows", decoded.text.count("\n"), limits.MAX_TABLE_CELLS, name)
    lines = decoded.text.split("\n")
    if hint := _HINT.fullmatch(lines[0].strip(" ")):
        separator, lines[0] = hint[1], ""
    else:
        separator = _find_separator(lines, name, keys)
    grid = Grid(name, list(_split(lines, separator, name)), separator)
    if decoded.encoding != "utf-8":
        grid.notes.append(f"read as {decoded.encoding}" + (", a guess" if decoded.doubtful else ""))
        grid.doubtful_encoding = decoded.encoding if decoded.doubtful else None
    if separator != ",":
        grid.notes.append(f"columns are separated by {_SEPARATORS[separator]}")
    return grid


def _find_separator(lines: list[str], name: str, keys: Collection[str]) -> str:
    """The separator that gives the best header. Counting separators would be misled by titles and decimal commas."""
    head = list(islice((line[:100_000] for line in lines if line.strip(",;\t| ")), limits.MAX_TITLE_ROWS + 10))
    scores: dict[str, float] = {}
    for separator in _SEPARATORS:
        if separator == " " and max(scores.values(), default=0) >= 0.5:
            break
        # Only a line that names a key, or the first two, can bear on the header.
        worded = head[:2] + [line for line in head[2:] if separator in line and _has_key(line, keys)]
        try:
            header = find_header(list(_split(worded, separator, name)), keys)
        except InputError:
            continue
        if header:
            scores[separator] = header[1]
    if scores:
        return max(scores, key=scores.__getitem__)
    return max(",;\t", key=lambda separator: sum(separator in line for line in head))


def _has_key(line: str, keys: Collection[str]) -> bool:
    lower = line.lower()
    return any(key in lower for key in keys)


def _split(lines: list[str], separator: str, name: str) -> Iterator[Row]:
    position = cells_seen = strays = 0
    while position < len(lines):
        line, number = lines[position], position + 1
        position += 1
        if not line:
            continue
        if separator == " ":
            line = lines[number - 1] = re.sub(r"[ \t]+", " ", line.strip())
        if cells_seen + len(line) >= limits.MAX_TABLE_CELLS:
            limits.require("cells", cells_seen + line.count(separator) + 1, limits.MAX_TABLE_CELLS, name)
        if '"' not in line or line.startswith("#"):
            cells = line.split(separator)
        else:
            rest = (lines[at] + "\n" for at in range(number - 1, len(lines)))
            reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                cells = next(reader)
                position += reader.line_num - 1
            except csv.Error:
                cells = _split_loosely(line, separator, f"{name}, row {number}")
                strays += reader.line_num > 1  # each costs a pass over the lines below
                limits.require("unclosed quotation marks", strays, _STRAY_QUOTES, name)
            _refuse_swallowed_rows(cells, separator, f"{name}, row {number}")
        cells_seen += len(cells)
        if len(line) > limits.MAX_CELL_CHARACTERS or position > number:
            longest = max(map(len, cells), default=0)
            limits.require("characters in a cell", longest, limits.MAX_CELL_CHARACTERS, f"{name}, row {number}")
        tidy = str.strip if line.isascii() and "'" not in line else names.plain
        row: list[Cell] = list(map(tidy, cells))
        if any(row):
            yield number, row


def _split_loosely(line: str, separator: str, where: str) -> list[str]:
    """One line whose quotation marks break the rules, as those in a title may."""
    if line.count('"') % 2:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{where}: a cell is over the limit of {limits.MAX_CELL_CHARACTERS:,} characters.") from None


def _refuse_swallowed_rows(cells: list[str], separator: str, where: str) -> None:
    """Two stray quotation marks, such as ditto marks, would hide the rows between them in one cell."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            parts = line.split(separator)
            if len(parts) >= max(2, len(cells)) and any(part.strip().isdigit() for part in parts):
                raise InputError(f"{where}: a quotation mark opens here and takes in the rows below. Remove it.")
