"""A checked table, and its layout as a clean file."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from yearclass.inputs.labels import period_text

Kind = Literal[
    "catch",
    "index",
    "standard_errors",
    "lengths",
    "ages",
    "age_at_length",
    "sample_sizes",
    "sex_ratio",
    "measurements",
    "size_at_age",
    "at_age",
    "values",
    "ageing_error",
    "pools",
]
WITHIN_YEAR = ("season", "month")
# These tell a year's samples apart.
DETAIL_KEYS = (*WITHIN_YEAR, "length_from", "length_to", "ageing_method", "replicate")
SAMPLE_KEYS = ("year", "last_year", "fleet", "area", "sex", *DETAIL_KEYS)
OF_A_SAMPLE = ("n", "sample_timing", "in_likelihood", "pool")
_COMPOSITIONS = ("lengths", "ages", "age_at_length")


class TableKey(NamedTuple):
    """What a model file reads: one file may be read in two ways."""

    file: str
    sheet: str | None
    kind: Kind


@dataclass(frozen=True)
class Table:
    """One data source, tidy and sorted. The frame's column "row" is where each entry stands in the source."""

    name: str  # as messages give it
    kind: Kind
    frame: pd.DataFrame
    notes: tuple[str, ...] = ()  # what was understood
    warnings: tuple[str, ...] = ()  # what is legal but suspect
    units: dict[str, str] = field(default_factory=dict)  # by column of the frame


def with_rows(table: Table, rows: pd.DataFrame, *, fleet_after_years: bool = False) -> Table:
    """The table's own columns, filled from other rows. Rows of several fleets add a fleet column, by default last."""
    columns = [column for column in table.frame if column != "row"]
    if "fleet" in rows and "fleet" not in columns and rows["fleet"].nunique() > 1:
        year_columns = 2 if "last_year" in columns else 1
        columns.insert(year_columns if fleet_after_years else len(columns), "fleet")
    frame = rows[columns].reset_index(drop=True)
    return Table(table.name, table.kind, frame.assign(row=frame.index + 2), (), (), table.units)


def to_frame(table: Table) -> pd.DataFrame:
    """The table as a clean file would hold it. Reading that file gives the same table."""
    frame = table.frame.drop(columns="row", errors="ignore")
    if table.kind in _COMPOSITIONS:
        frame = _widen(frame, "length" if table.kind == "lengths" else "age")
    if table.kind == "at_age" and "open_end" in frame:
        frame["age"] = list(map(_bin_text, frame["age"], frame.pop("open_end")))
    if table.kind in (*_COMPOSITIONS, "sample_sizes"):
        last = frame.pop("last_year")
        if (last != frame["year"]).any():
            frame["year"] = list(map(period_text, frame["year"], last))
    whole = [
        name
        for name, cells in frame.items()
        if cells.dtype.kind == "f" and ((cells % 1 == 0) & (cells.abs() < 1e15)).all()
    ]
    frame = frame.astype(dict.fromkeys(whole, "int64"))
    for column in frame.columns.intersection(WITHIN_YEAR) if table.kind != "values" else ():
        if not frame[column].all():
            frame[column] = frame[column].astype(object).where(frame[column] > 0, "all")
    return frame


def _widen(frame: pd.DataFrame, axis: str) -> pd.DataFrame:
    keys = [key for key in SAMPLE_KEYS if key in frame]
    samples = frame.groupby(keys)
    if "open_end" in frame:
        labels = map(_bin_text, frame["bin"], frame["open_end"])
        return frame.assign(bin=list(labels)).drop(columns="open_end").rename(columns={"bin": axis})
    if samples.ngroups * frame["bin"].nunique() != len(frame):
        # A blank in a wide table is a zero, so samples with different bins must stay long.
        return frame.rename(columns={"bin": axis})
    counts = frame.pivot(index=keys, columns="bin", values="count")
    counts.columns = list(map(_bin_text, counts.columns))
    of_a_sample = [column for column in OF_A_SAMPLE if column in frame]
    return pd.concat([samples[of_a_sample].first(), counts] if of_a_sample else [counts], axis=1).reset_index()


def _bin_text(label: float, open_end: int = 0) -> str:
    number = repr(float(label)).removesuffix(".0")
    return {-1: f"<={number}", 0: number, 1: f"{number}+"}[open_end]
