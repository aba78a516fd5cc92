"""Carrying a fit forward under several policies, with the same random futures for all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from yearclass.errors import InputError
from yearclass.inference.result import Draws, FitResult
from yearclass.model.reference import reported_yield
from yearclass.observations.coverage import RECENT
from yearclass.progress import track
from yearclass.projection.forecast import Forecast
from yearclass.projection.forward import follow, latest_indices
from yearclass.projection.futures import draw_futures
from yearclass.projection.options import distinct
from yearclass.projection.policies import CatchPolicy, FPolicy, HockeyStick, Policy
from yearclass.projection.recruits import RecruitmentSummary, Variability
from yearclass.projection.results import PolicyResult, Quantiles, quantiles
from yearclass.projection.risks import Criteria, LargestCatch, Risk, largest_catch
from yearclass.projection.shares import margins

MAX_YEARS, MAX_FUTURES = 1000, 100_000
_MAX_CELLS = 20_000_000  # years x futures
_MODE_FUTURES = 1000


@dataclass(frozen=True)
class FutureOptions:
    """What a projection and a closed loop both take."""

    criteria: Criteria
    variability: Variability
    shares: Mapping[str, float] | None
    share_years: Any
    interval: float
    seed: int


class Assumptions(NamedTuple):
    """What a forecast took the future to be, for its reader."""

    variability: Variability
    recruitment: RecruitmentSummary | None
    shares: dict[str, dict[str, float]]  # of the catch, by axis and label
    has_own_shares: bool
    measures_f: bool

    @classmethod
    def of(cls, forecast: Forecast, variability: Variability) -> "Assumptions":
        return cls(
            variability=variability,
            recruitment=variability.summary(forecast.problem, forecast.end.recruitment),
            shares=margins(forecast.problem, forecast.shares),
            has_own_shares=forecast.has_own_shares,
            measures_f=forecast.measures_f,
        )


@dataclass(frozen=True)
class ProjectionResult:
    fit: FitResult
    options: FutureOptions
    futures: int
    assumptions: Assumptions
    policies: list[PolicyResult]
    largest_catches: list[LargestCatch]
    reference_points: dict[str, Quantiles]
    msy_capped: float  # the share of draws in which FMSY is the highest F allowed
    spr_capped: dict[float, float]  # likewise, by the percentage of SPR that a policy aims at
    per_recruit_capped: dict[str, float]  # and for "max" and "f0.1"


def run_projection(
    fit: FitResult,
    policies: list[Policy],
    risks: list[Risk],
    options: FutureOptions,
    futures: int | None,
    progress: bool,
) -> ProjectionResult:
    """Each of `risks` adds the largest constant catch that keeps to it. With neither, the usual policies."""
    problem, criteria, variability = fit.problem, options.criteria, options.variability
    draws, futures = _draws(fit, futures, variability.is_random(problem))
    require_room(len(criteria.years), futures)
    forecast = Forecast(
        problem, draws, shares=options.shares, share_years=options.share_years, observations=latest_indices(problem)
    )
    if not (policies or risks):
        policies = _usual_policies(fit, forecast)
    targets = [target for policy in policies for target in policy.f_targets()]
    for target in targets:
        target.require_possible(forecast)
    scores = np.random.default_rng([options.seed, 7]).standard_normal((len(criteria.years) + 1, futures))
    drawn = draw_futures(forecast, variability, scores, [options.seed, 9])
    largest_catches = [
        largest_catch(forecast, drawn, criteria, risk)
        for risk in _tracked(risks, "Solving for the largest catch", progress)
    ]
    policies = policies + [largest.as_policy() for largest in largest_catches if largest.catch is not None]
    labels = distinct(policy.label for policy in policies)
    results = []
    for policy, label in zip(_tracked(policies, "Projecting", progress), labels, strict=True):
        paths = follow(forecast, policy, drawn, index=True)
        results.append(PolicyResult.of(label, policy, paths, criteria, options.interval))
    reference_points = forecast.reference_points
    at_msy = reference_points.msy.stock
    shown = {"msy": at_msy.removals, "ssb_msy": at_msy.ssb, "f_msy": at_msy.f}
    if problem.has_unreported_catch:
        shown["msy_reported"] = reported_yield(problem.spec, forecast.end.reference, at_msy)
    percents = [target.percent for target in targets if target.name == "spr"]
    return ProjectionResult(
        fit=fit,
        options=options,
        futures=futures,
        assumptions=Assumptions.of(forecast, variability),
        policies=results,
        largest_catches=largest_catches,
        reference_points={name: quantiles(np.ravel(values), options.interval) for name, values in shown.items()},
        msy_capped=float(reference_points.msy.is_capped.mean()),
        spr_capped={percent: float(reference_points.at_spr(percent).is_capped.mean()) for percent in percents},
        per_recruit_capped={
            target.name: float(target.point(forecast).is_capped.mean())
            for target in targets
            if target.name in ("max", "f0.1")
        },
    )


def require_room(years: int, futures: int) -> None:
    if years * futures > _MAX_CELLS:
        raise InputError(f"{years:,} years of {futures:,} futures are too many to hold. Ask for fewer of either.")


def _draws(fit: FitResult, futures: int | None, is_random: bool) -> tuple[Draws, int]:
    """Those to start from, and the number of futures."""
    if fit.kind == "mode":
        return fit.draws(), (futures or _MODE_FUTURES) if is_random else 1
    available = len(fit.points())
    futures = futures or available
    return fit.draws(np.arange(futures) * available // futures), futures


def _usual_policies(fit: FitResult, forecast: Forecast) -> list[Policy]:
    recent = float(f"{fit.recorded_catch.iloc[-RECENT:].mean():.3g}")
    policies: list[Policy] = [CatchPolicy.parse(0)]
    if recent:
        policies.append(CatchPolicy(f"catch {recent:.12g} (recent mean)", (recent,)))
    if forecast.measures_f:
        policies += [FPolicy.parse("0.75msy"), FPolicy.parse("msy"), HockeyStick.parse("40-10")]
    return policies


def _tracked(items: list[Any], label: str, show: bool) -> Iterator[Any]:
    with track(label, len(items), show=show and bool(items)) as update:
        for done, item in enumerate(items, 1):
            yield item
            update(done)
