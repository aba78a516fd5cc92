"""Length and age samples: long, wide, or wide with the years across."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from yearclass.inputs import checks, details, labels, names, numerals
from yearclass.inputs.body import counted, quoted
from yearclass.inputs.labels import Bin
from yearclass.inputs.sheet import Column, Sheet
from yearclass.inputs.table import OF_A_SAMPLE, SAMPLE_KEYS

Columns = dict[str, np.ndarray]
_OPEN_ENDS = {"+", "plus", "plus_group", "plusgroup", "+gp", "minus", "minus_group", "older", "larger", "inf", "-inf"}
_NOT_NAMES = _OPEN_ENDS | numerals.BLANKS | {"#div/0!", "#ref!", "#value!", "#name?"}


def read_lengths(sheet: Sheet) -> pd.DataFrame:
    return _read(sheet, "length", (*names.LENGTH, "bin"), details.read_tags(sheet, "replicate"))


def read_ages(sheet: Sheet) -> pd.DataFrame:
    return _read(sheet, "age", (*names.AGE, "bin"), details.read_tags(sheet, "ageing_method", "replicate"))


def read_age_at_length(sheet: Sheet) -> pd.DataFrame:
    further_keys = details.read_length_range(sheet) | details.read_tags(sheet, "ageing_method", "replicate")
    return _read(sheet, "age", (*names.AGE, "bin"), further_keys)


def numbered_columns(sheet: Sheet) -> list[Column]:
    """Take the columns of a wide table. One with a misspelt number is taken too, to be refused and not lost."""
    places = [at for at, column in enumerate(sheet.columns) if labels.is_bin(column.header)]
    if not places:
        return []
    found = [
        column
        for at, column in enumerate(sheet.columns)
        if places[0] <= at <= places[-1] or column.name in _NOT_NAMES or any(map(str.isdigit, column.name))
        if column.name not in names.SAMPLE_SIZE
    ]
    sheet.use(found)
    return found


def melt(sheet: Sheet, down: Columns, across: Columns) -> Columns:
    """One entry a cell of a wide table, column after column, from what is known of its rows and of its columns."""
    width = len(next(iter(across.values())))
    melted = {key: np.tile(values, width) for key, values in {**down, "row": sheet.rows}.items()}
    return melted | {key: np.repeat(values, len(sheet.rows)) for key, values in across.items()}


def _read(sheet: Sheet, axis: str, aliases: Sequence[str], further_keys: Columns) -> pd.DataFrame:
    year, bins = sheet.take(names.YEAR), sheet.take(aliases, "bin")
    owners = sheet.labels("fleet", "area", "sex") | details.read_season_and_month(sheet) | further_keys
    of_each_row = owners | details.read_circumstances(sheet)
    if year and bins:
        columns = _long(sheet, axis, year, bins) | of_each_row
    elif not (wide := numbered_columns(sheet)):
        advice = f"A long table has year, {axis} and count. A wide one has year, then a column for each {axis}."
        sheet.need(aliases if year else names.YEAR, advice=advice)
    else:
        columns = _wide(sheet, axis, year, bins, wide, of_each_row)
    order = [key for key in (*SAMPLE_KEYS, "bin", "count", *OF_A_SAMPLE, "row", "open_end") if key in columns]
    frame = checks.tidy({key: columns[key] for key in order}, (*SAMPLE_KEYS, "bin"))
    keys = checks.present(frame, SAMPLE_KEYS)
    sample = frame.groupby(keys).ngroup().to_numpy()
    if year and bins:
        named = frame.rename(columns={"bin": axis})
        checks.refuse_duplicates(sheet, named, [*keys, axis], f"Keep one row for each {axis} of a sample.")
    elif year:
        checks.refuse_duplicates(sheet, frame.drop_duplicates("row"), keys, "Keep one row a sample.")
    else:
        named = frame.drop_duplicates("row").rename(columns={"bin": axis})
        checks.refuse_duplicates(sheet, named, [*owners, axis], f"Keep one row for each {axis}.")
    _refuse_inner_groups(sheet, frame, sample, axis, across=not bins)
    details.refuse_differing(sheet, frame, sample)
    if "n" in frame:
        _spread_sample_sizes(sheet, frame, sample)
    frame = _drop_empty_samples(sheet, frame, sample, "row" if not bins else "year")
    if not _has_inner_open_ends(frame):
        frame = frame.drop(columns="open_end")
    checks.refuse_overlapping_years(sheet, frame.drop_duplicates(keys))
    return frame


def _long(sheet: Sheet, axis: str, year: Column, bins: Column) -> Columns:
    # Beside a column of counts, "n" is the size of the sample. Alone, it is the count.
    counts = sheet.need(names.COUNT if sheet.has(names.COUNT) else (*names.COUNT, "n"))
    sizes = sheet.take(names.SAMPLE_SIZE)
    sheet.settle_decimal([counts, sizes])
    columns = _periods(sheet, year) | _bin_columns(sheet, sheet.bins(bins.cells, axis)) | _sizes(sheet, sizes)
    return columns | {"count": sheet.numbers(counts, "not negative", "count"), "row": sheet.rows}


def _wide(
    sheet: Sheet, axis: str, year: Column | None, bins: Column | None, wide: list[Column], owners: Columns
) -> Columns:
    headers = [column.header for column in wide]
    sizes = sheet.take(names.SAMPLE_SIZE) if year else None
    sheet.settle_decimal([*wide, sizes])
    if year:
        down = _periods(sheet, year) | _sizes(sheet, sizes)
        across = _bin_columns(sheet, sheet.bins(headers, axis, across=True))
        refuse_repeated_headers(sheet, headers, across["bin"].tolist(), axis)
    else:
        assert bins, "the header was found by one of the two"
        down = _bin_columns(sheet, sheet.bins(bins.cells, axis))
        first, last = sheet.years(headers, pooling=True, across=True)
        across = {"year": first, "last_year": last}
        refuse_repeated_headers(sheet, headers, list(zip(first, last, strict=True)), "year")
        sheet.notes.append("one column for each year")
    counts = np.concatenate([sheet.numbers(column, "not negative", "count") for column in wide])
    return melt(sheet, down | owners, across) | {"count": counts}


def refuse_repeated_headers(sheet: Sheet, headers: Sequence[str], meanings: Sequence[object], what: str) -> None:
    if sheet.has_unread_keys:
        return
    seen: dict[object, str] = {}
    for header, meaning in zip(headers, meanings, strict=True):
        if meaning in seen:
            both = f"{quoted(seen[meaning])} and {quoted(header)}"
            sheet.fault(sheet.header_row, f"the columns {both} are the same {what}. Keep one column for each {what}.")
        seen[meaning] = header


def _periods(sheet: Sheet, year: Column) -> Columns:
    first, last = sheet.years(year.cells, pooling=True)
    return {"year": first, "last_year": last}


def _sizes(sheet: Sheet, sizes: Column | None) -> Columns:
    return {"n": sheet.numbers(sizes, "not negative", "sample size")} if sizes else {}


def _bin_columns(sheet: Sheet, bins: list[Bin]) -> Columns:
    units = sorted({one.unit for one in bins if one.unit})
    if len(units) > 1:
        sheet.faults.add(f"{sheet.name}: the classes are in different units: {', '.join(units[:5])}. Use one.")
    elif units:
        sheet.units["bin"] = units[0]
    return {"bin": np.array([one.value for one in bins]), "open_end": np.array([one.open_end for one in bins])}


def _refuse_inner_groups(sheet: Sheet, frame: pd.DataFrame, sample: np.ndarray, axis: str, *, across: bool) -> None:
    """A class such as "20+" takes in every class above it, so it must be its sample's last."""
    if not frame["open_end"].any():
        return
    bins = frame["bin"].groupby(sample)
    above = (frame["open_end"] > 0) & (frame["bin"] < bins.transform("max"))
    below = (frame["open_end"] < 0) & (frame["bin"] > bins.transform("min"))
    for value, part in frame[above | below].groupby("bin"):
        sheet.fault(
            sheet.header_row if across else part["row"],
            f"the open-ended class at {axis} {value:g} overlaps the classes beyond it. Merge them, or close the class.",
        )


def _has_inner_open_ends(frame: pd.DataFrame) -> bool:
    """The table's own end bins are open in any case."""
    bins, open_end = frame["bin"], frame["open_end"]
    return bool((((open_end > 0) & (bins < bins.max())) | ((open_end < 0) & (bins > bins.min()))).any())


def _spread_sample_sizes(sheet: Sheet, frame: pd.DataFrame, sample: np.ndarray) -> None:
    """A long table may give a sample's size once, or in each of its rows."""
    sizes = frame["n"].groupby(sample)
    first = sizes.transform("first")
    differing = frame["n"].notna() & (frame["n"] != first)
    if differing.any() and not sheet.faults.found:
        sheet.fault(frame["row"][differing], "the sample size differs from other rows of the sample. Give one size.")
    frame["n"] = first


def _drop_empty_samples(sheet: Sheet, frame: pd.DataFrame, sample: np.ndarray, noun: str) -> pd.DataFrame:
    counts = frame["count"].to_numpy()
    sampled = np.bincount(sample, counts > 0) > 0
    if not sampled.any() and not sheet.faults.found:
        sheet.faults.add(f"{sheet.name}: every count is blank or zero. Fill some in, or leave this table out.")
    if blanks := int(np.isnan(counts[sampled[sample]]).sum()):
        sheet.notes.append(f"{counted(blanks, 'blank cell')} read as zero")
    if empty := int((~sampled).sum()):
        sheet.notes.append(f"{counted(empty, noun)} of blanks or zeros {'is' if empty == 1 else 'are'} no sample")
    return frame[sampled[sample]].fillna({"count": 0.0}).reset_index(drop=True)
