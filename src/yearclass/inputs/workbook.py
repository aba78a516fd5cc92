"""One sheet of an Excel workbook as a grid."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from yearclass.errors import Faults, InputError, suggest
from yearclass.inputs import limits
from yearclass.inputs.grid import Grid, Row, cell_of


def from_workbook(data: bytes, name: str, sheet: str | None, kind: str) -> Grid:
    """Without `sheet`, the only sheet, or the one named after the kind of table."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never yields more than a member declares, so the declared sizes can be trusted.
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require("unpacked bytes", unpacked, limits.MAX_UNPACKED_BYTES, name)
            for member in archive.infolist():
                with archive.open(member) as part:
                    if b"<!DOCTYPE" in part.read(4096).replace(b"\0", b"") and member.filename.endswith(".xml"):
                        raise ValueError("XML entities can unpack to any size")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not bear on values
            return _read(data, name, sheet, kind)
    except InputError:
        raise
    except Exception:  # a damaged archive can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"{name}: this is not a readable .xlsx workbook. Save it again as .xlsx or CSV.") from None


def _read(data: bytes, name: str, sheet: str | None, kind: str) -> Grid:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)) as book:
        title = _choose([page.title for page in book.worksheets], sheet, kind, name)
        name = name if f'sheet "{title}"' in name else f'{name}, sheet "{title}"'
        rows: list[Row] = []
        valueless: set[str] = set()
        for number, cells in _rows(book[title], name):
            row = [cell_of(cell.value) for cell in cells]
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


def _choose(titles: list[str], sheet: str | None, kind: str, name: str) -> str:
    if sheet in titles:
        return str(sheet)
    if sheet is None and len(titles) == 1:
        return titles[0]
    wanted = (sheet or kind).strip().lower().replace("_", " ")
    matches = [title for title in titles if title.strip().lower().replace("_", " ") == wanted]
    if len(matches) == 1:
        return matches[0]
    if sheet is None:
        raise InputError(f"{name}: the workbook has several sheets. Name one of: {', '.join(titles)}.")
    raise InputError(f'{name}: there is no sheet "{sheet}". {suggest(sheet, titles)}')
