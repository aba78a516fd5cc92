"""A table's columns, read one at a time into years, names and numbers, with every fault kept."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from yearclass.errors import Faults, InputError, suggest
from yearclass.inputs import labels, limits, names, numerals
from yearclass.inputs.body import find_body, listed, quoted
from yearclass.inputs.cells import Missing, Range, read_number
from yearclass.inputs.grid import Cell, Grid, header_name, text_of
from yearclass.inputs.labels import Bin, LabelError, Period
from yearclass.inputs.text import unknown_encoding

T = TypeVar("T")
UNREAD = math.inf  # stands for a cell that is at fault, which later checks must not take for a blank
NO_YEAR = -(10**9)  # likewise for a year
_MOST_MESSAGES = 1000


@dataclass(frozen=True)
class Options:
    missing: Sequence[float | str] = ()
    decimal: str | None = None
    fleets: Sequence[str] = ()
    areas: Sequence[str] = ()
    seasons: Sequence[float] = ()  # the months in each, if the model lists them


@dataclass(eq=False)
class Column:
    header: str
    name: str
    unit: str | None
    cells: Sequence[Cell]


class Sheet:
    """The columns not yet taken, and all that there is to say of those that were."""

    def __init__(self, grid: Grid, keys: Sequence[str], example: str, options: Options) -> None:
        self.name, self.grid, self.options = grid.name, grid, options
        self.faults = Faults()
        body = find_body(grid, keys, example, self.faults)
        self.header_row = body.header_row
        self.rows = np.array([number for number, _ in body.rows], dtype=np.int64)
        self.notes, self.warnings = grid.notes + body.notes, body.warnings
        self.units: dict[str, str] = {}
        self.decimal: str | None = None
        self.has_unread_keys = False  # then a gap in the years may be no more than the row at fault
        self._missing = Missing(options.missing)
        columns = zip(body.header, body.units, zip(*(cells for _, cells in body.rows), strict=True), strict=True)
        self.columns = [Column(header, header_name(header), unit, cells) for header, unit, cells in columns]
        self._drop_unnamed()
        if options.seasons:
            self._mark_seasons()

    def fault(self, rows: int | Iterable[int], message: str) -> None:
        if len(self.faults.found) < _MOST_MESSAGES:
            self.faults.add(f"{self.where(rows)}: {message}")

    def warn(self, rows: int | Iterable[int], message: str) -> None:
        if len(self.warnings) < _MOST_MESSAGES:
            self.warnings.append(f"{self.where(rows)}: {message}")

    def where(self, rows: int | Iterable[int]) -> str:
        numbers = list(rows) if isinstance(rows, Iterable) else [rows]
        return f"{self.name}, {'header' if numbers == [-1] else listed(numbers)}"

    def has(self, aliases: Sequence[str]) -> bool:
        return any(column.name in aliases for column in self.columns)

    def take(self, aliases: Sequence[str], role: str | None = None) -> Column | None:
        """The column with one of these names. The first name outranks the others, among which two are a fault."""
        found = [column for column in self.columns if column.name == aliases[0]]
        found = found or [column for column in self.columns if column.name in aliases]
        if not found:
            return None
        if len(found) > 1:
            both = f"{quoted(found[0].header)} and {quoted(found[1].header)}"
            self.fault(self.header_row, f"{both} could each be the {aliases[0]} column. Keep one, or rename one.")
        self.use(found)
        if found[0].unit and found[0].unit != "%":
            self.units[role or aliases[0]] = found[0].unit
        return found[0]

    def need(self, aliases: Sequence[str], role: str | None = None, advice: str = "") -> Column:
        if column := self.take(aliases, role):
            return column
        near = (column for column in self.columns[:50] if suggest(column.name, aliases).startswith("Did"))
        others = ", ".join(quoted(column.header) for column in self.columns[:8]) or "none"
        fix = f"Is {quoted(typo.header)} misspelt?" if (typo := next(near, None)) else f"Other columns: {others}."
        self.fault(self.header_row, f'there is no "{aliases[0]}" column. {fix} {advice}'.strip())
        raise InputError(*self.faults.found)

    def use(self, columns: Iterable[Column]) -> None:
        used = set(columns)
        self.columns = [column for column in self.columns if column not in used]

    def settle_decimal(self, columns: Iterable[Column | None]) -> None:
        """Choose the decimal mark from the columns of numbers. Names such as area "27.4" must have no say."""
        read = [column for column in columns if column]
        cells = dict.fromkeys(cell for column in read for cell in column.cells)
        found = numerals.evidence(cell for cell in cells if not self._missing.is_word(cell))

        def row_of(cell: str) -> int:
            return next(int(self.rows[column.cells.index(cell)]) for column in read if cell in column.cells)

        marks = [mark for mark in ".," if mark in found]
        if len(marks) == 2:
            self.fault(
                map(row_of, (found["."], found[","])),
                f"{quoted(found['.'])} has a decimal point, but {quoted(found[','])} has a decimal comma. Use one.",
            )
            return
        commas = any(isinstance(cell, str) and "," in cell for cell in cells)
        usual = "." if self.grid.separator in (",", None) and not commas else None
        self.decimal = marks[0] if marks else self.options.decimal or usual
        if self.decimal == "," and found:
            self.notes.append("decimal commas")
        if doubt := found.get("?"):
            readings = {mark: text_of(numerals.parse(doubt, mark) or 0.0) for mark in ".,"}
            if self.decimal is None:
                self.fault(
                    row_of(doubt),
                    f"{quoted(doubt)} could be {readings['.']} or {readings[',']}, and no other cell settles it. "
                    'Set decimal = "." for the first, or decimal = "," for the second, at the top of the model file.',
                )
            elif self.decimal not in doubt:
                self.notes.append(f"{quoted(doubt)} read as {readings[self.decimal]}")

    def numbers(self, column: Column, allowed: Range, what: str | None = None) -> np.ndarray:
        """NaN where a value is missing. A column headed (%) is divided by 100."""
        percent = column.unit == "%"
        if percent:
            self.notes.append(f"{quoted(column.header)} read as percentages")
        read = partial(read_number, allowed=allowed, missing=self._missing, decimal=self.decimal, percent=percent)
        return np.array(self._each(column.cells, read, what or column.name, UNREAD), dtype=float)

    def years(self, cells: Sequence[Cell], *, pooling: bool, across: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The first and last year of each cell, down a column or `across` the header."""
        texts = [text_of(cell) for cell in dict.fromkeys(cells)]
        read = labels.YearReader(texts, pooling=pooling)
        seen: dict[str, Period] = {}

        def period(cell: Cell) -> Period:
            if self._missing.is_word(cell):
                raise LabelError("is missing. Give every row its year, and delete any row of totals.")
            if text_of(cell) in ("-999", "-9999"):
                raise LabelError("is a code for a missing value. Give every row its year.")
            return seen.setdefault(text_of(cell), read(text_of(cell)))

        periods = self._each(cells, period, "year", Period(NO_YEAR, NO_YEAR), across)
        if season := next((text for text, one in seen.items() if one.season), None):
            self.notes.append(f"a season counts as its first year: {quoted(season)} is {seen[season].first}")
        if pooled := next((text for text, one in seen.items() if one.last > one.first), None):
            one = seen[pooled]
            self.notes.append(f"some samples pool years: {quoted(pooled)} is {one.first} to {one.last} together")
        if seen:
            first = min(one.first for one in seen.values())
            last = max(one.last for one in seen.values())
            with self.faults.gathering():
                limits.require("years", last - first + 1, limits.MAX_YEARS, f"{self.name}, years {first} to {last}")
        return np.array([one.first for one in periods]), np.array([one.last for one in periods])

    def bins(self, cells: Sequence[Cell], what: str, *, across: bool = False) -> list[Bin]:
        """Ages or lengths, down a column or `across` the header. Ages are whole."""

        def read(cell: Cell) -> Bin:
            found = labels.read_bin(text_of(cell), self.decimal)
            if what != "length" and (found.value % 1 or found.value > 1e6):
                raise LabelError("is not a whole number of years. Round it down.")
            return found

        found = self._each(cells, read, what, Bin(UNREAD), across)
        limit = limits.MAX_BINS if what == "length" else limits.MAX_AGES
        limits.require(f"{what}s", len({one.value for one in found}), limit, self.name)
        return found

    def labels(self, *roles: str) -> dict[str, np.ndarray]:
        """Those of the fleet, area and sex columns that the table has, and that are not wholly blank."""
        found = {}
        for role in roles:
            column = self.take(names.LABELS[role])
            if column and any(cell != "" for cell in column.cells):
                found[role] = np.array(self._names(column, role), dtype=object)
        return found

    def read(self, column: Column, read: Callable[[str], T], what: str, unread: T) -> list[T]:
        """With a function that takes a cell's text, and may raise a `LabelError`."""
        return self._each(column.cells, lambda cell: read(text_of(cell)), what, unread)

    @property
    def seasons_hint(self) -> str:
        """For a table that seems to have seasons, in a model that has none."""
        has_times = any(column.name in ("season", "quarter", *names.MONTH) for column in self.columns)
        return " To read seasons and months, list the model's seasons." * (has_times and not self.options.seasons)

    def warn_of_unused(self) -> None:
        for column in self.columns:
            hint = self.seasons_hint * (column.name in ("season", "quarter", *names.MONTH))
            self.warnings.append(f"{self.name}: nothing uses the column {quoted(column.header)}.{hint}")

    def _mark_seasons(self) -> None:
        """A "season" such as 1998/99 is the year, unless another column gives that."""
        has_year = any(column.name in names.YEAR and column.name != "season" for column in self.columns)
        for column in self.columns:
            holds_years = any(len(text_of(cell)) > 3 and text_of(cell)[:4].isdigit() for cell in column.cells[:50])
            if column.name == "season" and (has_year or not holds_years):
                column.name = names.SEASON[0]

    def _names(self, column: Column, role: str) -> list[str]:
        known = {"fleet": self.options.fleets, "area": self.options.areas}.get(role, ())
        distinct = len(set(column.cells))
        limit = limits.MAX_AREAS if role == "area" else limits.MAX_FLEETS
        limits.require("sexes" if role == "sex" else f"{role}s", distinct, limit, self.name)

        def read(cell: Cell) -> str:
            text = text_of(cell)
            if not text:
                raise LabelError(f"is blank. Name the {role} in every row.")
            if self.grid.doubtful_encoding and not text.isascii() and text not in known:
                raise LabelError(f"may be misread: {unknown_encoding(self.grid.doubtful_encoding)}")
            name = labels.read_sex(text) if role == "sex" else labels.read_name(text, known)
            if distinct > 1 and name not in known and names.TOTAL.fullmatch(name) and len(name.split()) == 1:
                raise LabelError("marks a row of totals. Delete the row.")
            return name

        found = self._each(column.cells, read, role, "")
        self.refuse_alike(found, role, known)
        return found

    def refuse_alike(self, found: list[str], role: str, known: Sequence[str] = ()) -> None:
        """Of the names in a column, two that differ only as a slip would."""
        spellings: dict[str, str] = {}
        for name in dict.fromkeys(found):
            other = spellings.setdefault(labels.folded(name), name)
            if name and other != name and not (name in known and other in known):
                rows = [self.rows[found.index(spelling)] for spelling in (other, name)]
                self.fault(rows, f"{quoted(other)} and {quoted(name)} look like one {role}. Spell it one way.")

    def _each(
        self, cells: Sequence[Cell], read: Callable[[Cell], T], what: str, unread: T, across: bool = False
    ) -> list[T]:
        """Read each distinct cell once, and report each bad one with all of its rows."""
        values: dict[Cell, T] = {}
        reasons: dict[Cell, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = read(cell)
            except LabelError as error:
                values[cell], reasons[cell] = unread, str(error)
        if reasons:
            self.has_unread_keys |= unread is not UNREAD
            places: dict[Cell, list[int]] = {cell: [] for cell in reasons}
            for at, cell in enumerate(cells):
                if cell in places:
                    places[cell].append(self.header_row if across else int(self.rows[at]))
            for cell, reason in reasons.items():
                self.fault(places[cell], f"the {what} {quoted(cell) + ' ' if cell != '' else ''}{reason}")
        return [values[cell] for cell in cells]

    def _drop_unnamed(self) -> None:
        """Row numbers from R or pandas, and remarks in the margin, are harmless. Other numbers need a name."""
        unnamed = [column for column in self.columns if not column.header or column.name.startswith("unnamed:")]
        for column in unnamed:
            filled = [int(row) for row, cell in zip(self.rows, column.cells, strict=True) if cell != ""]
            if not filled:
                continue
            if column is self.columns[0] and all(text_of(cell).isdigit() for cell in column.cells):
                self.notes.append("the first column has no header, and is taken for row numbers")
            elif any(map(numerals.is_number, column.cells)):
                self.fault(filled, "there are numbers in a column with no header. Name the column, or delete it.")
            else:
                self.warn(filled, "nothing uses the text in a column with no header.")
        self.use(unnamed)
