"""Tells a table's header and data from the titles, comments and footnotes around them."""

from collections.abc import Collection
from dataclasses import dataclass

from yearclass.errors import Faults, InputError, joined, suggest
from yearclass.inputs import limits, names, numerals
from yearclass.inputs.grid import Cell, Grid, Row, find_header, header_name, is_comment, text_of

_LABELS = frozenset().union(*names.LABELS.values())


@dataclass
class Body:
    header_row: int
    header: list[str]
    units: list[str | None]
    rows: list[Row]  # each as long as the header
    notes: list[str]
    warnings: list[str]


def listed(rows: Collection[int]) -> str:
    """Row numbers for a message: "row 3", "rows 3 and 9", "rows 1, 2, 3, 4, 5 and 7 more"."""
    numbers = sorted(set(rows))
    return f"{'row' if len(numbers) == 1 else 'rows'} {joined(numbers, most=5)}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def quoted(cell: Cell) -> str:
    text = " ".join(text_of(cell).split("\n"))
    return f'"{text if len(text) <= 40 else text[:37] + "..."}"'


def find_body(grid: Grid, keys: Collection[str], example: str, faults: Faults) -> Body:
    if not grid.rows:
        raise InputError(f'{grid.name}: this is empty. It needs a header such as "{example}", and rows of data.')
    found = find_header(grid.rows, keys)
    if found is None:
        raise InputError(_no_header(grid, keys, example))
    position = found[0]
    header_row, cells = grid.rows[position]
    header = [text_of(cell) for cell in cells]
    if is_comment(cells):
        header[0] = header[0].lstrip("# ")
    if not any(header_name(text) in keys for text in header) and not header[0]:
        header[0] = "year"
    body = Body(header_row, header, [], [], [], [])
    key = next((at for at, text in enumerate(header) if header_name(text) in keys), 0)
    _skip_titles(grid, position, key, body, faults)
    _keep_data(grid, position, body, faults)
    if not body.rows:
        faults.add(f"{grid.name}: there are no rows of data below the header. Add some, or leave this table out.")
        faults.raise_any()
    _square(grid, body, faults)
    return body


def _no_header(grid: Grid, keys: Collection[str], example: str) -> str:
    number, cells = max(grid.rows[:20], key=lambda row: sum(cell != "" for cell in row[1]))
    if any(header_name(cell) in keys for cell in cells):
        return f'{grid.name}, row {number}: there is only one column. It needs columns such as "{example}".'
    hints = (suggest(header_name(cell), keys) for cell in cells[:20] if cell != "")
    hint = next((" " + hint for hint in hints if hint.startswith("Did")), "")
    return (
        f"{grid.name}: no header was found; row {number} has {', '.join(quoted(cell) for cell in cells[:4])}. "
        f'Put a row such as "{example}" above the data.{hint}'
    )


def _skip_titles(grid: Grid, position: int, key: int, body: Body, faults: Faults) -> None:
    for number, cells in grid.rows[:position]:
        numeric = key < len(cells) and numerals.is_number(cells[key]) and sum(map(numerals.is_number, cells)) > 1
        if numeric and not is_comment(cells):
            faults.add(f"{grid.name}, row {number}: this looks like data, but is above the header. Move it below.")
    if position:
        body.notes.append(f"{counted(position, 'row')} above the header skipped")


def _keep_data(grid: Grid, position: int, body: Body, faults: Faults) -> None:
    header = [header_name(text) for text in body.header]
    body.units = [names.unit_of(text) or names.split_suffix(names.column_name(text))[1] for text in body.header]
    skipped: dict[str, list[int]] = {"comments": [], "a repeat of the header": [], "text below the data": []}
    rows = grid.rows[position + 1 :]
    while rows and _is_footnote(rows[-1][1], header, grid.separator):
        skipped["text below the data"].append(rows.pop()[0])
    for number, cells in rows:
        if is_comment(cells) and not str(cells[0]).startswith(("#N/A", "#REF!", "#VALUE!", "#NAME?", "###")):
            if header[0] in _LABELS and len(cells) == len(header) and any(map(numerals.is_number, cells)):
                faults.add(
                    f"{grid.name}, row {number}: {quoted(cells[0])} may be a name or a comment. "
                    "Delete the row, or move the names out of the first column."
                )
            skipped["comments"].append(number)
        elif cells == grid.rows[position][1]:
            skipped["a repeat of the header"].append(number)
        elif not body.rows and _is_units(cells, header):
            for at, cell in enumerate(cells[: len(header)]):
                body.units[at] = body.units[at] or text_of(cell).strip("()[] -–—") or None
            body.notes.append(f"row {number} read as units")
        else:
            body.rows.append((number, cells))
    body.notes += [f"{listed(numbers)} skipped as {what}" for what, numbers in skipped.items() if numbers]


def _is_footnote(cells: list[Cell], header: list[str], separator: str | None) -> bool:
    """Words with no number in a cell of their own. A totals row has numbers, and is refused later."""
    first, *rest = (text_of(cell) for cell in cells if cell != "")
    sentence = len(first.split()) >= 3
    if header[0] in _LABELS:
        return not rest and (sentence or ":" in first)
    if first.lower().startswith(("source", "note")):
        return True
    one_cell = not rest or (separator in (",", " ") and cells[0] != "")  # a sentence splits at its own commas
    return one_cell and (sentence or not _is_numeric(first)) and not any(map(numerals.is_number, rest))


def _is_units(cells: list[Cell], header: list[str]) -> bool:
    labelled = any(name in _LABELS and cell != "" for name, cell in zip(header, cells, strict=False))
    return not (labelled or _is_numeric(text_of(cells[0])) or any(map(numerals.is_number, cells)))


def _is_numeric(text: str) -> bool:
    return text.lstrip("+-.<>=≤≥")[:1].isdigit()


def _square(grid: Grid, body: Body, faults: Faults) -> None:
    """Give every row the header's length. A row of another length may have its cells under the wrong names."""
    stated = len(body.header)
    named = max(at for at, text in enumerate(body.header) if text) + 1
    width = max(named, max(_filled_width(cells) for _, cells in body.rows))
    limits.require("columns", width, limits.MAX_COLUMNS, grid.name)
    limits.require("cells", width * len(body.rows), limits.MAX_TABLE_CELLS, grid.name)
    short = []
    for number, cells in body.rows:
        if grid.separator and len(cells) < named:
            short.append(number)
        elif grid.separator and _filled_width(cells) > stated:
            cause = 'A number such as "1,5" needs quotation marks. ' if grid.separator == "," else ""
            faults.add(
                f"{grid.name}, row {number}: {_filled_width(cells)} cells, but the header has {stated}. "
                f"{cause}Give every column a header."
            )
            del cells[stated:]
        cells[width:] = []
        cells += [""] * (width - len(cells))
    if short and grid.separator == " ":
        faults.add(f"{grid.name}, {listed(short)}: fewer cells than the header has. Write NA for a missing value.")
    elif short:
        body.warnings.append(
            f"{grid.name}, {listed(short)}: fewer cells than the header has. The last are taken as blank."
        )
    body.header = (body.header + [""] * width)[:width]
    body.units = (body.units + [None] * width)[:width]


def _filled_width(cells: list[Cell]) -> int:
    width = len(cells)
    while cells[width - 1] == "":
        width -= 1
    return width
