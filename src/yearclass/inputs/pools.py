"""The table that lists the periods of each pooled observation."""

import numpy as np
import pandas as pd

from yearclass.inputs import checks, details, names
from yearclass.inputs.sheet import Sheet


def read_pools(sheet: Sheet) -> pd.DataFrame:
    """With no column of weights, the periods count alike."""
    years = sheet.years(sheet.need(names.YEAR).cells, pooling=False)[0]
    keys = sheet.labels("fleet") | details.read_tags(sheet, "pool")
    if "pool" not in keys:
        sheet.need(("pool",), advice="It holds the name that the observation has in its own table.")
    sheet.refuse_alike(keys["pool"].tolist(), "pool")
    keys |= {"year": years} | details.read_season_and_month(sheet)
    timing, weight = sheet.take(("sample_timing",)), sheet.take(("weight",))
    sheet.settle_decimal([timing, weight])
    numbers = {"sample_timing": sheet.numbers(timing, "proportion")} if timing else {}
    numbers["weight"] = sheet.numbers(weight, "positive") if weight else np.ones(len(years))
    frame = checks.tidy({**keys, **numbers, "row": sheet.rows}, list(keys))
    if len(blank := frame[(frame["pool"] == "") | frame["weight"].isna()]):
        sheet.fault(blank["row"], "the pool or the weight is missing. Fill it in.")
    checks.refuse_duplicates(sheet, frame, list(keys), "Keep one row a period.")
    return frame
