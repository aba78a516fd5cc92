"""One policy's futures, summarised."""

from dataclasses import dataclass, field

import numpy as np

from yearclass.inference import weighted
from yearclass.inference.summaries import tails
from yearclass.projection.forward import Paths
from yearclass.projection.policies import Policy
from yearclass.projection.risks import Criteria

Quantiles = dict[str, np.ndarray]  # median, q05 and so on, each by year


def quantiles(values: np.ndarray, interval: float, weights: weighted.Weights = None) -> Quantiles:
    """Over the last axis. The quartiles are for the fan charts."""
    levels = {"median": 0.5} | tails(0.9) | tails(interval) | tails(0.5)
    return dict(zip(levels, weighted.quantiles(values, weights, list(levels.values())), strict=True))


@dataclass(frozen=True)
class PolicyResult:
    label: str  # the policy's, numbered if it repeats
    policy: Policy
    series: dict[str, Quantiles]
    index: dict[str, Quantiles]
    mean_catch: Quantiles
    yearly_probabilities: dict[str, np.ndarray]
    probabilities: dict[str, float]
    shortfall: float
    futures: int
    by_member: "dict[str, PolicyResult]" = field(default_factory=dict)  # of an ensemble
    between_models: float = np.nan  # the share of the variance of its final depletion

    @classmethod
    def of(cls, label: str, policy: Policy, paths: Paths, criteria: Criteria, interval: float) -> "PolicyResult":
        events = criteria.events(paths)
        yearly = {
            "below_limit": criteria.limit.under(paths),
            "overfishing": paths.overfishing(),
            "rebuilt": ~criteria.target.under(paths),
            "shortfall": paths.short,
        }
        overall = {
            "below_limit": events["limit"],
            "below_limit_final": events["final"],
            "overfishing": events["overfishing"],
            "rebuilt": ~events["rebuild"],
        }
        return cls(
            label=label,
            policy=policy,
            series={name: quantiles(values, interval, paths.weights) for name, values in paths.series.items()},
            index={name: quantiles(values, interval, paths.weights) for name, values in paths.index.items()},
            mean_catch=quantiles(paths.series["catch"].mean(axis=0), interval, paths.weights),
            yearly_probabilities={name: paths.mean(happened) for name, happened in yearly.items()},
            probabilities={name: float(paths.mean(happened)) for name, happened in overall.items()},
            shortfall=float(paths.mean(paths.short.any(axis=0))),
            futures=paths.short.shape[1],
        )
