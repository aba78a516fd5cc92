"""An ensemble's own rows of the tables of the stock's history. Its members' rows follow them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from yearclass.inference import weighted
from yearclass.inference.mixture import Mixture
from yearclass.inference.result import thinned
from yearclass.inference.summaries import series
from yearclass.report.meanings import reference, share_at_cap, shared_units
from yearclass.report.tables.draws import DRAWS, f_msy_by_year, kobe_ratios, stored

Rows = Iterator[pd.DataFrame]


def ssb(mixture: Mixture, interval: float) -> Rows:
    rows = series(mixture, "ssb", interval).assign(unit=mixture.lead.problem.spec.units.ssb)
    yield rows.assign(ssb_msy=mixture.draws("ssb_msy").quantiles(0.5)[0], **_marks(mixture))


def depletion(mixture: Mixture, interval: float) -> Rows:
    [at_msy] = mixture.pooled(lambda fit: stored(fit, "ssb_msy") / stored(fit, "K")).quantiles(0.5)
    yield series(mixture, "depletion_series", interval).assign(depletion_msy=at_msy, **_marks(mixture))


def fishing_mortality(mixture: Mixture, interval: float) -> Rows:
    if mixture.is_on_one_scale("f"):
        [f_msy] = mixture.pooled(lambda fit: mixture.in_shared_years(fit, f_msy_by_year(fit))).quantiles(0.5)
        yield series(mixture, "f", interval).assign(unit=shared_units(mixture)["f"], f_msy=f_msy, **_marks(mixture))


def recruitment(mixture: Mixture, interval: float) -> Rows:
    if mixture.is_on_one_scale("recruits"):
        yield series(mixture, "recruits", interval).assign(unit=mixture.lead.problem.spec.units.numbers)


def kobe(mixture: Mixture, interval: float) -> Rows:
    """Each `member` has its weight's share of the draws."""
    last_year = mixture.lead.problem.last_year
    track = pd.DataFrame({"kind": "year", "year": mixture.years})
    for key in ("ssb", "f"):
        track[f"{key}_ratio"] = _median_ratios(mixture, f"{key}_ratio")
        ends = series(mixture, f"{key}_over_{key}_msy", interval)
        for end in ("lower", "upper"):
            track[f"{key}_{end}"] = np.where(track["year"] == last_year, ends[end].iloc[0], np.nan)
    yield track[track["year"] <= last_year].assign(members=len(mixture.members), **_marks(mixture))
    counts = weighted.apportioned(2 * DRAWS, [member.weight for member in mixture.counted], least=0)
    for (label, fit, _), count in zip(mixture.counted, counts, strict=True):
        position = fit.problem.axes.year.index(last_year)
        cloud = {key: thinned(values, count)[:, position] for key, values in kobe_ratios(fit).items()}
        yield pd.DataFrame(cloud).assign(kind="draw", year=last_year, member=label, **_marks(mixture))


def _median_ratios(mixture: Mixture, name: str) -> np.ndarray:
    return mixture.pooled(lambda fit: mixture.in_shared_years(fit, kobe_ratios(fit)[name])).quantiles(0.5)[0]


def _marks(mixture: Mixture) -> dict[str, Any]:
    return {"reference": reference(mixture), "at_cap": share_at_cap(mixture, "f_msy")}
