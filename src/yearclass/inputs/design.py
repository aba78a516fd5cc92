"""The design of a sensitivity grid: one column a parameter, one row a run."""

from itertools import dropwhile
from pathlib import Path

import pandas as pd

from yearclass.errors import Faults, InputError
from yearclass.inputs import limits
from yearclass.inputs.grid import Row, cell_of, from_text, is_comment, text_of
from yearclass.inputs.text import read_bytes


def read_design(source: str | Path | pd.DataFrame) -> list[dict[str, float | str]]:
    """A cell is a number or text, such as "-10%". A blank one is left out, and so keeps the base case's value."""
    rows: list[Row]
    if isinstance(source, pd.DataFrame):
        name, separator = "the design", None
        rows = list(
            enumerate(
                [list(map(str, source.columns)), *([cell_of(x) for x in row] for row in source.to_numpy(object))], -1
            )
        )
    else:
        grid = from_text(read_bytes(Path(source), limits.MAX_FILE_BYTES), str(source), (), None)
        name = grid.name
        separator = grid.separator
        rows = list(dropwhile(lambda row: is_comment(row[1]), grid.rows))
    if len(rows) < 2:
        raise InputError(f"{name}: a design needs a row of parameter names, then one row for each run.")
    header = [text_of(cell) for cell in rows[0][1]]
    faults = Faults()
    runs = []
    if twice := [column for column in header if column and header.count(column) > 1]:
        raise InputError(f'{name}, row {rows[0][0]}: "{twice[0]}" heads two columns. Keep one.')
    for number, cells in rows[1:]:
        run: dict[str, float | str] = {}
        for position, text in enumerate(map(text_of, cells)):
            if text and not "".join(header[position : position + 1]):
                faults.add(
                    f'{name}, row {number}: "{text}" stands under no name. '
                    f"Name its column, and write numbers with a decimal point."
                )
            elif text:
                run[header[position]] = _number_or_text(
                    text.replace(",", ".") if separator == ";" and "." not in text else text
                )
        runs.append(run)
    faults.raise_any()
    return runs


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
