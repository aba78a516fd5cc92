"""What the tables of the data share: each observation's labels, and the model's values for it."""

import numpy as np
import pandas as pd

from yearclass.inference.result import FitResult
from yearclass.observations.rows import BOTH, EVERYWHERE
from yearclass.observations.source import DataSource
from yearclass.report.tables.draws import band, gathered

SAMPLE = ["fleet", "data", "area", "sex", "year", "last_year"]


def labels_of(source: DataSource) -> pd.DataFrame:
    """With seasons, they include the `season`, and the `time` as a year with a fraction."""
    rows = source.rows.replace({"area": {EVERYWHERE: "all"}, "sex": {BOTH: "both"}})
    rows = rows.assign(fleet=source.fleet, data=source.kind_in_words)[SAMPLE]
    coverage = source.coverage
    if len(source.axes.season) == 1 and not coverage.within_year.any():
        return rows
    return rows.assign(season=season_names(coverage.seasons), time=coverage.mid_years)


def season_names(seasons: np.ndarray) -> list[str]:
    return [str(season or "all") for season in seasons]


def is_fitted(source: DataSource) -> np.ndarray:
    return source.data["weight"] > 0


def expected_at_draws(fit: FitResult, source: DataSource) -> np.ndarray:
    return gathered(fit, lambda at: at.fitted[source.name].expected, axes=source.observed.ndim)


def expected(fit: FitResult, source: DataSource, interval: float) -> dict[str, np.ndarray]:
    return band(expected_at_draws(fit, source), interval)


def dispersion(fit: FitResult, source: DataSource) -> np.ndarray:
    return np.median(gathered(fit, lambda at: at.fitted[source.name].dispersion, axes=1), axis=0)


def residuals(fit: FitResult, source: DataSource) -> np.ndarray:
    return gathered(
        fit, lambda at: source.residuals(source.observed, at.fitted[source.name]), axes=source.observed.ndim
    )
