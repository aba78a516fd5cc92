"""Tables with one value a year: catches, indices and their standard errors, sex ratios and sample sizes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from yearclass.errors import suggest
from yearclass.inputs import checks, details, labels, names
from yearclass.inputs.body import quoted
from yearclass.inputs.cells import Range
from yearclass.inputs.sheet import Column, Sheet
from yearclass.inputs.table import SAMPLE_KEYS, WITHIN_YEAR

_KEYS = ("year", "fleet", "area", *WITHIN_YEAR)


def read_catch(sheet: Sheet) -> pd.DataFrame:
    frame = _read_series(sheet, names.CATCH, "not negative")
    if len(frame) and not sheet.has_unread_keys:
        checks.refuse_gaps(sheet, frame)
    return frame


def read_index(sheet: Sheet) -> pd.DataFrame:
    return _read_series(sheet, names.INDEX, "positive")


def read_standard_errors(sheet: Sheet) -> pd.DataFrame:
    """Laid out as an index is."""
    _prefer_marked_columns(sheet)
    frame = _read_series(sheet, names.STANDARD_ERROR, "not negative")
    if (unit := sheet.units.pop("se", None)) and not unit.lower().startswith(("log", "ln", "cv")):
        sheet.fault(sheet.header_row, f"the standard errors are in {unit}. Divide each by its index value.")
    return frame


def read_sample_sizes(sheet: Sheet) -> pd.DataFrame:
    first, last = sheet.years(sheet.need(names.YEAR).cells, pooling=True)
    columns = {"year": first, "last_year": last, **sheet.labels("fleet", "area", "sex")}
    columns |= details.read_season_and_month(sheet)
    sizes = sheet.need((*names.SAMPLE_SIZE, "value"))
    sheet.settle_decimal([sizes])
    frame = checks.tidy({**columns, "n": sheet.numbers(sizes, "not negative"), "row": sheet.rows}, SAMPLE_KEYS)
    checks.refuse_duplicates(sheet, frame, SAMPLE_KEYS, "Keep one row a sample.")
    checks.refuse_overlapping_years(sheet, frame)
    return checks.drop_missing(sheet, frame, "n")


def read_sex_ratio(sheet: Sheet) -> pd.DataFrame:
    columns = {"year": sheet.years(sheet.need(names.YEAR).cells, pooling=False)[0], **sheet.labels("fleet", "area")}
    columns |= details.read_season_and_month(sheet)
    males = None if sheet.has(names.PROP_FEMALE) else sheet.take(names.PROP_MALE)
    share = males or sheet.need(names.PROP_FEMALE)
    spreads = {"cv": sheet.take(names.CV), "n": sheet.take(names.SAMPLE_SIZE)}
    sheet.settle_decimal([share, *spreads.values()])
    values = sheet.numbers(share, "proportion")
    columns["prop_female"] = np.round(1 - values, 15) if males else values
    if males:
        sheet.notes.append(f"prop_female is 1 less {quoted(males.header)}")
    columns |= {role: sheet.numbers(column, "positive") for role, column in spreads.items() if column}
    frame = checks.tidy({**columns, "row": sheet.rows}, _KEYS)
    checks.refuse_duplicates(sheet, frame, _KEYS, _one_row(frame))
    return checks.drop_missing(sheet, frame, "prop_female")


def _read_series(sheet: Sheet, aliases: Sequence[str], allowed: Range) -> pd.DataFrame:
    role = aliases[0]
    years = sheet.years(sheet.need(names.YEAR).cells, pooling=False)[0]
    across, wide = _wide_columns(sheet, aliases)
    sheet.use(wide.values())
    may_have_cvs = {} if role == "se" else wide
    cvs = {label: sheet.take((f"{one.name}_cv", f"cv_{one.name}"), "cv") for label, one in may_have_cvs.items()}
    keys = {"year": years, **sheet.labels(*(key for key in ("fleet", "area") if key != across))}
    keys |= details.read_season_and_month(sheet)
    if wide:
        _describe_wide(sheet, across, wide, role)
    else:
        wide = {"": sheet.need(aliases, advice="A wide table has the model's fleets or areas as its headers.")}
    shared_cv = None if role == "se" else sheet.take(names.CV)
    sheet.settle_decimal([*wide.values(), *cvs.values(), shared_cv])

    columns = {key: np.tile(values, len(wide)) for key, values in keys.items()}
    if across:
        columns[across] = np.repeat(np.array(list(wide), dtype=object), len(years))
    columns = {key: columns[key] for key in _KEYS if key in columns}
    columns[role] = np.concatenate([sheet.numbers(column, allowed, role) for column in wide.values()])
    if shared_cv or any(cvs.values()):
        blank = np.full(len(years), np.nan)
        chosen = [cvs.get(label) or shared_cv for label in wide]
        columns["cv"] = np.concatenate([sheet.numbers(cv, "positive", "CV") if cv else blank for cv in chosen])
    if role == "value":
        columns |= {name: np.tile(own, len(wide)) for name, own in details.read_circumstances(sheet).items()}
    frame = checks.tidy({**columns, "row": np.tile(sheet.rows, len(wide))}, _KEYS)
    checks.refuse_duplicates(sheet, frame, _KEYS, _one_row(frame))
    if role == "catch":
        _warn_of_missing_catch(sheet, frame)
    frame = checks.drop_missing(sheet, frame, role)
    if role != "se":
        checks.warn_of_outliers(sheet, frame, role)
    if (spread := frame.get("cv", frame.get("se"))) is not None and (spread > 3).any():
        sheet.warn(frame["row"][spread > 3], "a CV is above 3. If it is a percentage, put (%) in the header.")
    return frame


def _warn_of_missing_catch(sheet: Sheet, frame: pd.DataFrame) -> None:
    is_missing = frame["catch"].isna()
    known = frame["year"][~is_missing]
    if known.empty:
        return
    is_at_an_end = ~frame["year"].between(known.min(), known.max())
    if is_at_an_end.any():
        span = f"{known.min()} to {known.max()}"
        fault = f"the catch is missing, so the table covers {span} only. Write 0 for no catch."
        sheet.warn(frame["row"][is_at_an_end], fault)
    if frame.columns.intersection(WITHIN_YEAR).size and (is_of_a_season := is_missing & ~is_at_an_end).any():
        sheet.warn(frame["row"][is_of_a_season], "the catch is missing, and is taken as zero. Write 0 for no catch.")


def _one_row(frame: pd.DataFrame) -> str:
    return f"Keep one row a {'month' if 'month' in frame else 'season' if 'season' in frame else 'year'}."


def _prefer_marked_columns(sheet: Sheet) -> None:
    """Where a column such as `trawl_se` holds the errors, one called `trawl` holds the index, and is passed over."""
    known = [*sheet.options.fleets, *sheet.options.areas]
    forms = ("{}_se", "se_{}", "{}_cv", "cv_{}")
    owners = {form.format(names.column_name(name)): name for name in known for form in forms}
    if marked := [column for column in sheet.columns if column.name in owners and not _named(column, known)]:
        sheet.use([column for column in sheet.columns if _named(column, known)])
        for column in marked:
            column.header = owners[column.name]


def _wide_columns(sheet: Sheet, aliases: Sequence[str]) -> tuple[str, dict[str, Column]]:
    """Whether fleets or areas run across the table, and the column of each. A long table gives ("", {})."""
    for role, known in (("fleet", sheet.options.fleets), ("area", sheet.options.areas)):
        found = [(name, column) for column in sheet.columns if (name := _named(column, known))]
        named = {column for _, column in found}
        # A fleet may be called "survey" or "cpue", so the other columns decide the layout.
        others = {column.name for column in sheet.columns if column not in named}
        if not found or others & {*aliases, *names.LABELS[role]}:
            continue
        if len(dict(found)) < len(found):
            sheet.fault(sheet.header_row, f"two columns have the name of one {role}. Keep one column a {role}.")
        return role, dict(found)
    return "", {}


def _named(column: Column, known: Sequence[str]) -> str | None:
    if (name := labels.read_name(column.header, known)) in known:
        return name
    matches = [name for name in known if names.column_name(name) == names.column_name(column.header)]
    return matches[0] if len(matches) == 1 else None


def _describe_wide(sheet: Sheet, across: str, wide: dict[str, Column], role: str) -> None:
    sheet.notes.append(f"one column for each {across}: {', '.join(wide)}")
    units = {column.unit for name, column in wide.items() if column.unit and column.unit != names.unit_of(name)}
    if len(units) == 1:
        sheet.units[role] = units.pop()
    elif units and role == "catch":
        sheet.warn(
            sheet.header_row, f"the columns have different units: {', '.join(sorted(units))}. None is converted."
        )
    absent = [name for name in (sheet.options.fleets if across == "fleet" else sheet.options.areas) if name not in wide]
    for column in sheet.columns[:200]:
        if (hint := suggest(column.name, absent)).startswith("Did"):
            sheet.warn(sheet.header_row, f"there is no {across} {quoted(column.header)}. {hint}")
