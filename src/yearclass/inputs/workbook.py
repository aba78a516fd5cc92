"""One sheet of an Excel workbook as a grid."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from yearclass.errors import Faults, InputError, suggest
from yearclass.inputs import limits
from yearclass.inputs.grid import Cell, Grid, Percentage, Row, cell_of, find_header


def from_workbook(data: bytes, name: str, sheet: str | None, kind: str, keys: Collection[str]) -> Grid:
    """Without `sheet`, the one named after the kind of table, or else the only one that holds a table."""
    try:
        _inspect(data, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not bear on values
            return _read(data, name, sheet, kind, keys)
    except InputError:
        raise
    except Exception:  # a damaged archive can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"{name}: this is not a readable .xlsx workbook. Save it again as .xlsx or CSV.") from None


def _inspect(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.require("unpacked bytes", unpacked, limits.MAX_UNPACKED_BYTES, name)
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("no spreadsheet program packs a workbook like this")
            # Reading a member checks the size that it declares.
            with archive.open(member) as part:
                if b"<!ENTITY" in part.read(member.file_size + 1).replace(b"\0", b""):
                    raise ValueError("XML entities can unpack to any size")


def _read(data: bytes, name: str, sheet: str | None, kind: str, keys: Collection[str]) -> Grid:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)) as book:
        title = _choose(book.worksheets, sheet, kind, keys, name)
        name = name if f'sheet "{title}"' in name else f'{name}, sheet "{title}"'
        rows: list[Row] = []
        valueless: set[str] = set()
        for number, cells in _rows(book[title], name):
            row = list(map(_cell, cells))
            longest = max((len(cell) for cell in row if isinstance(cell, str)), default=0)
            limits.require("characters in a cell", longest, limits.MAX_CELL_CHARACTERS, f"{name}, row {number}")
            # A formula whose result is the empty text has the type "str", and is a true blank.
            valueless.update(
                cell.coordinate
                for cell in cells
                if cell.value is None and cell.data_type != "str" and hasattr(cell, "coordinate")
            )
            if any(cell != "" for cell in row):
                rows.append((number, row))
    if valueless:
        with closing(load_workbook(io.BytesIO(data), read_only=True, keep_links=False)) as book:
            _refuse_uncalculated(book[title], valueless, name)
    return Grid(name, rows)


def _cell(cell: Any) -> Cell:
    value = cell_of(cell.value)
    return Percentage(value) if isinstance(value, float) and "%" in cell.number_format else value


def _rows(page: Any, name: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
    page.reset_dimensions()  # some programs state a wrong size, which would cut the sheet short
    seen = 0
    for number, cells in enumerate(page.iter_rows(), 1):
        seen += max(1, len(cells))
        limits.require("cells", seen, limits.MAX_TABLE_CELLS, name)
        if cells:
            yield number, cells


def _refuse_uncalculated(page: Any, valueless: set[str], name: str) -> None:
    faults = Faults()
    for number, cells in _rows(page, name):
        for cell in cells:
            if cell.data_type == "f" and cell.coordinate in valueless:
                faults.add(
                    f"{name}, row {number}: the formula in {cell.coordinate} has no stored result. "
                    "Open the workbook in a spreadsheet program and save it, or type the value."
                )
    faults.raise_any()


def _choose(pages: list[Any], sheet: str | None, kind: str, keys: Collection[str], name: str) -> str:
    titles = [page.title for page in pages]
    if sheet in titles:
        return str(sheet)
    matches = [title for title in titles if _loosely(title) == _loosely(sheet or kind)]
    if sheet is None and not matches:
        matches = [page.title for page in pages if len(pages) == 1 or _has_table(page, keys, name)]
    if len(matches) == 1:
        return matches[0]
    if sheet is None:
        raise InputError(f"{name}: the workbook has several sheets. Name one of: {', '.join(titles)}.")
    raise InputError(f'{name}: there is no sheet "{sheet}". {suggest(sheet, titles)}')


def _loosely(title: str) -> str:
    return title.strip().lower().replace("_", " ")


def _has_table(page: Any, keys: Collection[str], name: str) -> bool:
    top = islice(_rows(page, name), limits.MAX_TITLE_ROWS)
    rows = [(number, [cell_of(cell.value) for cell in cells[:100]]) for number, cells in top]
    return find_header([row for row in rows if any(cell != "" for cell in row[1])], keys) is not None
