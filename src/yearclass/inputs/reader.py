"""The one way in for every table."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

from yearclass.errors import InputError, suggest
from yearclass.inputs import biology, compositions, measurements, names, pools, series
from yearclass.inputs.grid import from_frame, from_text
from yearclass.inputs.sheet import Options, Sheet
from yearclass.inputs.table import Kind, Table
from yearclass.inputs.text import read_bytes
from yearclass.inputs.workbook import from_workbook


class _Layout(NamedTuple):
    read: Callable[[Sheet], pd.DataFrame]
    keys: tuple[str, ...]  # a row with one of these may be the header
    example: str


_VALUE_KEYS = (*names.YEAR, *names.AGE, *names.LENGTH, *names.LABELS["area"], *names.LABELS["sex"])
_LAYOUTS = {
    "catch": _Layout(series.read_catch, names.YEAR, "year,catch"),
    "index": _Layout(series.read_index, names.YEAR, "year,value,cv"),
    "standard_errors": _Layout(series.read_standard_errors, names.YEAR, "year,se"),
    "lengths": _Layout(compositions.read_lengths, names.YEAR + names.LENGTH, "year,length,count"),
    "ages": _Layout(compositions.read_ages, names.YEAR + names.AGE, "year,age,count"),
    "age_at_length": _Layout(compositions.read_age_at_length, names.YEAR, "year,length_from,length_to,age,count"),
    "measurements": _Layout(measurements.read_measurements, names.YEAR, "year,value,sd"),
    "size_at_age": _Layout(measurements.read_size_at_age, names.YEAR, "year,age,value,n"),
    "at_age": _Layout(measurements.read_at_age, names.YEAR, "year,age,value"),
    "sample_sizes": _Layout(series.read_sample_sizes, names.YEAR, "year,n"),
    "sex_ratio": _Layout(series.read_sex_ratio, names.YEAR, "year,prop_female"),
    "values": _Layout(biology.read_values, _VALUE_KEYS, "age,weight"),
    "pools": _Layout(pools.read_pools, names.YEAR, "pool,year,weight"),
    "ageing_error": _Layout(biology.read_ageing_error, names.TRUE_AGE, "age,read_age,probability"),
}


def read_table(
    source: Path | pd.DataFrame,
    kind: Kind,
    *,
    name: str | None = None,
    sheet: str | None = None,
    missing: Sequence[float | str] = (),
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    fleets: Sequence[str] = (),
    areas: Sequence[str] = (),
    seasons: Sequence[float] = (),
) -> Table:
    """Read and check a text file, a sheet of a workbook or a DataFrame. All its faults come in one `InputError`.

    `missing` lists codes that mean "no value". `decimal` and `encoding` decide only what the file leaves open.
    `fleets` and `areas` are the names that may head the columns of a wide catch or index table. Given the months in
    the `seasons`, the columns "season" and "month" say when in its year each row was observed.
    """
    if kind not in _LAYOUTS:
        raise InputError(f'There is no kind of table called "{kind}". {suggest(kind, _LAYOUTS)}')
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal = "{decimal}" is not a decimal mark. Use "." or ",".')
    layout = _LAYOUTS[kind]
    if isinstance(source, pd.DataFrame):
        grid = from_frame(source, name or f"the {kind} DataFrame", layout.keys)
    else:
        data, name = read_bytes(source), name or Path(source).name
        if data.startswith(b"PK\x03\x04"):
            grid = from_workbook(data, name, sheet, kind, layout.keys)
        else:
            grid = from_text(data, name, layout.keys, encoding)
            if sheet is not None:
                grid.notes.append(f'this is a text file, so the sheet name "{sheet}" is not used')
    page = Sheet(grid, layout.keys, layout.example, Options(missing, decimal, fleets, areas, seasons))
    with page.faults.gathering():
        frame = layout.read(page)
    page.faults.raise_any()
    page.warn_of_unused()
    notes = tuple(dict.fromkeys(page.notes))
    warnings = tuple(dict.fromkeys(page.warnings))
    return Table(grid.name, kind, frame, notes, warnings, page.units)
