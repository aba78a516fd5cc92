"""How well a procedure did, each measure with its Monte Carlo error."""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.inference import weighted
from yearclass.inference.weighted import Weights
from yearclass.projection.forward import Paths
from yearclass.projection.risks import Criteria


class Estimate(NamedTuple):
    value: float
    mcse: float


def mean(values: np.ndarray, weights: Weights = None) -> Estimate:
    centre, count = weighted.mean(values, weights), len(values)
    errors = (values - centre) * (1 / count if weights is None else weights)
    return Estimate(float(centre), float(np.sqrt((errors**2).sum() * count / (count - 1))))


def share(happened: np.ndarray, weights: Weights = None) -> Estimate:
    """The error adds two events and two others, so that none in a few futures does not look like certainty."""
    found, count = float(weighted.mean(happened, weights)), _effective_count(happened, weights)
    padded = (found * count + 2) / (count + 4)
    return Estimate(found, float(np.sqrt(padded * (1 - padded) / (count + 4))))


def quantile(values: np.ndarray, level: float, weights: Weights = None) -> Estimate:
    """The error is half the distance between the quantiles one binomial SD to either side."""
    reach = np.sqrt(level * (1 - level) / _effective_count(values, weights))
    low, middle, high = weighted.quantiles(values, weights, [max(level - reach, 0), level, min(level + reach, 1)])
    return Estimate(float(middle), float(high - low) / 2)


def measures(paths: Paths, criteria: Criteria, interval: float) -> dict[str, Estimate]:
    catch = paths.series["catch"]
    final = paths.series["depletion"][-1]
    events = criteria.events(paths)
    changes = np.abs(np.diff(catch, axis=0)).sum(axis=0) / max(len(catch) - 1, 1)
    weights = paths.weights
    return {
        "mean_catch": mean(catch.mean(axis=0), weights),
        "catch_variation": mean(changes / (catch.mean(axis=0) + ar.TINY), weights),
        "final_depletion": quantile(final, 0.5, weights),
        "final_depletion_low": quantile(final, (1 - interval) / 2, weights),
        "p_below_limit": share(events["limit"], weights),
        "p_below_limit_final": share(events["final"], weights),
        "years_overfishing": mean(paths.overfishing().mean(axis=0), weights),
        "shortfall": share(paths.short.max(axis=0), weights),
    }


def _effective_count(values: np.ndarray, weights: Weights) -> float:
    return len(values) if weights is None else 1 / (weights**2).sum()
