"""wtatage.ss: empirical weight and fecundity at age."""

import numpy as np

from yearclass.importers.ss3.files.data import Data
from yearclass.importers.ss3.files.lists import read_list, require_whole
from yearclass.importers.tokens import Tokens
from yearclass.inputs import limits

FECUNDITY, START_OF_YEAR = -2, 0  # in the place of a fleet's number. Mid-year weights, at -1, go unused


def read_weights(tokens: Tokens, data: Data) -> dict[int, np.ndarray]:
    """By fleet: an array by year, season, sex and age, with NaN where the file gives none."""
    what, fleets = "the weights at age", len(data.fleets)
    oldest = tokens.whole("the oldest age", 0, limits.MAX_AGES)
    rows, values = read_list(tokens, what, ("year", "season", "sex", "pattern", "birth", "fleet"), oldest + 1)
    require_whole(tokens, what, rows, year=(-9998, 9998), sex=(1, 2), fleet=(FECUNDITY, 10 * limits.MAX_FLEETS))
    values = values[:, np.minimum(np.arange(data.oldest_age + 1), oldest)]
    shape = (fleets + 3, len(data.years), len(data.seasons), data.sexes, data.oldest_age + 1)
    limits.require("weights at age", int(np.prod(shape)), limits.MAX_CELLS, tokens.name)
    weights = np.full(shape, np.nan)

    # A negative year fills all later ones. So does a fleet's last year, if it has no negative one.
    last_year = rows["year"].abs().groupby(rows["fleet"]).transform("max")
    has_negative = (rows["year"] < 0).groupby(rows["fleet"]).transform("any")
    years = rows["year"].abs().clip(lower=data.first_year)
    fills_years = (rows["year"] < 0) | ((years == last_year) & ~has_negative)
    for row, year, fills, own in zip(rows.itertuples(), years - data.first_year, fills_years, values, strict=True):
        if abs(row.season) in data.seasons and (row.pattern, row.birth) == (1, 1) and row.sex <= data.sexes:
            first = row.fleet - FECUNDITY
            its_fleets = slice(first, None if row.season < 0 else first + 1)
            weights[its_fleets, year : None if fills else year + 1, int(abs(row.season)) - 1, row.sex - 1] = own
    return dict(zip(range(FECUNDITY, fleets + 1), weights, strict=True))
