"""How well a procedure did, each measure with its Monte Carlo error."""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.projection.forward import Paths
from yearclass.projection.risks import Criteria


class Estimate(NamedTuple):
    value: float
    mcse: float


def mean(values: np.ndarray) -> Estimate:
    return Estimate(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def share(happened: np.ndarray) -> Estimate:
    """The error adds two events and two others, so that none in a few futures does not look like certainty."""
    count = len(happened) + 4
    padded = (happened.sum() + 2) / count
    return Estimate(float(happened.mean()), float(np.sqrt(padded * (1 - padded) / count)))


def quantile(values: np.ndarray, level: float) -> Estimate:
    """The error is half the distance between the quantiles one binomial SD to either side."""
    reach = np.sqrt(level * (1 - level) / len(values))
    low, middle, high = np.quantile(values, np.clip([level - reach, level, level + reach], 0, 1))
    return Estimate(float(middle), float(high - low) / 2)


def measures(paths: Paths, criteria: Criteria, interval: float) -> dict[str, Estimate]:
    catch = paths.series["catch"]
    final = paths.series["depletion"][-1]
    events = criteria.events(paths)
    changes = np.abs(np.diff(catch, axis=0)).sum(axis=0) / max(len(catch) - 1, 1)
    return {
        "mean_catch": mean(catch.mean(axis=0)),
        "catch_variation": mean(changes / (catch.mean(axis=0) + ar.TINY)),
        "final_depletion": quantile(final, 0.5),
        "final_depletion_low": quantile(final, (1 - interval) / 2),
        "p_below_limit": share(events["limit"]),
        "p_below_limit_final": share(events["final"]),
        "years_overfishing": mean(paths.overfishing().mean(axis=0)),
        "shortfall": share(paths.short.max(axis=0)),
    }
