"""Carrying a fit or an ensemble forward under several policies, with the same random futures for all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from yearclass.errors import InputError
from yearclass.inference.mixture import Assessed, Mixture
from yearclass.inference.weighted import share_between
from yearclass.model.reference import reported_yield
from yearclass.observations.coverage import RECENT
from yearclass.progress import track
from yearclass.projection.forecast import Forecast
from yearclass.projection.members import Members, counts_of_futures, naming
from yearclass.projection.options import distinct
from yearclass.projection.policies import CatchPolicy, FPolicy, HockeyStick, Policy, TargetF
from yearclass.projection.recruits import RecruitmentSummary, Variability
from yearclass.projection.results import PolicyResult, Quantiles, quantiles
from yearclass.projection.risks import Criteria, LargestCatch, Risk, largest_catch
from yearclass.projection.shares import margins

MAX_YEARS, MAX_FUTURES = 1000, 100_000
_MAX_CELLS = 20_000_000  # years x futures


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
    fit: Assessed
    options: FutureOptions
    futures: int
    assumptions: dict[str, Assumptions]  # by member
    policies: list[PolicyResult]
    largest_catches: list[LargestCatch]
    reference_points: dict[str, Quantiles]
    msy_capped: float  # the share of draws in which FMSY is the highest F allowed
    spr_capped: dict[float, float]  # likewise, by the percentage of SPR that a policy aims at
    per_recruit_capped: dict[str, float]  # and for "max" and "f0.1"


def run_projection(
    fit: Assessed,
    policies: list[Policy],
    risks: list[Risk],
    options: FutureOptions,
    futures: int | None,
    progress: bool,
) -> ProjectionResult:
    """Each of `risks` adds the largest constant catch that keeps to it. With neither, the usual policies."""
    criteria, variability, years = options.criteria, options.variability, len(options.criteria.years)
    counts = counts_of_futures(fit, futures, variability)
    require_room(years, sum(counts))
    members = Members.of(fit, counts, years, variability, options.seed, options.shares, options.share_years)
    if not (policies or risks):
        policies = _usual_policies(members)
    targets = [target for policy in policies for target in policy.f_targets()]
    for target in targets:
        _require_possible(target, members)
    largest_catches = [
        largest_catch(members, criteria, risk) for risk in _tracked(risks, "Solving for the largest catch", progress)
    ]
    policies = policies + [largest.as_policy() for largest in largest_catches if largest.catch is not None]
    labels = distinct(policy.label for policy in policies)
    results = [
        _followed(label, policy, members, options)
        for policy, label in zip(_tracked(policies, "Projecting", progress), labels, strict=True)
    ]

    def share_capped(target: TargetF) -> float:
        return float(members.gathered(lambda forecast: target.point(forecast).is_capped).mean)

    return ProjectionResult(
        fit=fit,
        options=options,
        futures=sum(counts),
        assumptions={
            member.label: Assumptions.of(forecast, variability)
            for member, forecast in zip(fit.counted, members.forecasts, strict=True)
        },
        policies=results,
        largest_catches=largest_catches,
        reference_points=_reference_points(members, options.interval),
        msy_capped=share_capped(TargetF(1, "msy")),
        spr_capped={target.percent: share_capped(target) for target in targets if target.name == "spr"},
        per_recruit_capped={target.name: share_capped(target) for target in targets if target.name in ("max", "f0.1")},
    )


def require_room(years: int, futures: int) -> None:
    if years * futures > _MAX_CELLS:
        raise InputError(f"{years:,} years of {futures:,} futures are too many to hold. Ask for fewer of either.")


def _require_possible(target: TargetF, members: Members) -> None:
    if target.times and not (target.name or members.is_on_one_scale("f")):
        raise InputError(f"f {target}: the members measure F in different ways. Give a catch, or an F such as 0.75msy.")
    for member, forecast in zip(members.fit.counted, members.forecasts, strict=True):
        with naming(members.fit, member.label):
            target.require_possible(forecast)


def _followed(label: str, policy: Policy, members: Members, options: FutureOptions) -> PolicyResult:
    by_member = members.follow(policy, index=True)
    result = PolicyResult.of(label, policy, members.pooled(by_member), options.criteria, options.interval)
    if not isinstance(members.fit, Mixture):
        return result
    own = {
        member.label: PolicyResult.of(label, policy, paths, options.criteria, options.interval)
        for member, paths in zip(members.fit.counted, by_member, strict=True)
    }
    between = share_between([paths.series["depletion"][-1] for paths in by_member], members.shares)
    return replace(result, by_member=own, between_models=between)


def _reference_points(members: Members, interval: float) -> dict[str, Quantiles]:
    def reported(forecast: Forecast) -> np.ndarray:
        at_msy = forecast.reference_points.msy.stock
        if not forecast.problem.has_unreported_catch:
            return at_msy.removals
        return reported_yield(forecast.problem.spec, forecast.end.reference, at_msy)

    shown = {
        "msy": members.gathered(lambda forecast: forecast.reference_points.msy.stock.removals),
        "ssb_msy": members.gathered(lambda forecast: forecast.reference_points.msy.stock.ssb),
    }
    if members.is_on_one_scale("f_msy"):
        shown["f_msy"] = members.gathered(lambda forecast: forecast.reference_points.msy.stock.f)
    if any(forecast.problem.has_unreported_catch for forecast in members.forecasts):
        shown["msy_reported"] = members.gathered(reported)
    return {name: quantiles(draws.values, interval, draws.weights) for name, draws in shown.items()}


def _usual_policies(members: Members) -> list[Policy]:
    recent = float(f"{members.fit.lead.recorded_catch.iloc[-RECENT:].mean():.3g}")
    policies: list[Policy] = [CatchPolicy.parse(0)]
    if recent:
        policies.append(CatchPolicy(f"catch {recent:.12g} (recent mean)", (recent,)))
    if members.measure_f:
        policies += [FPolicy.parse("0.75msy"), FPolicy.parse("msy"), HockeyStick.parse("40-10")]
    return policies


def _tracked(items: list[Any], label: str, show: bool) -> Iterator[Any]:
    with track(label, len(items), show=show and bool(items)) as update:
        for done, item in enumerate(items, 1):
            yield item
            update(done)
