"""Sentences on how the sampling went."""

import math

from yearclass.errors import joined
from yearclass.inference.divergences import Place
from yearclass.inference.record import MOST_ACCEPTANCE, PILOT_FROM, Plan, SamplerRun
from yearclass.inference.result import FitResult
from yearclass.inputs.labels import period_text

_NAMED = 3  # places


def discarded_runs(fit: FitResult) -> list[str]:
    """One line if any run was discarded."""
    discarded = fit.sampler_runs[:-1]
    if not discarded:
        return []
    count = "One other run was" if len(discarded) == 1 else f"{len(discarded)} other runs were"
    return [f"{count} discarded: {'; '.join(map(_why_discarded, discarded))}."]


def divergences(count: int, places: list[Place], plan: Plan) -> str:
    named = places[:_NAMED]
    sentences = [f"{count:,} {'draw' if count == 1 else 'draws'} diverged."]
    if named:
        sentences.append(f"{'It lies' if count == 1 else 'They gather'} where {joined(map(_where, named))}.")
    if any(place.years and place.shift > 0 for place in named if place.variable == "f"):
        sentences.append("Check the catches then: a stock that can barely supply its catch is hard to sample.")
    if parameters := [place.variable for place in named if place.variable != "f" and not place.variable.endswith("_z")]:
        sentences.append(f"If such values of {joined(parameters)} are implausible, say so in the priors.")
    else:
        sentences.append("Tighten any prior that allows implausible values.")
    return " ".join([*sentences, _on_settings(plan)])


def _why_discarded(run: SamplerRun) -> str:
    draws = f"{run.plan.chains * run.plan.draws:,} draws at a target acceptance of {run.plan.target_accept:g}"
    return f"{run.divergences:,} of {draws} diverged" if run.divergences else f"{draws} mixed too slowly"


def _where(place: Place) -> str:
    side = "high" if place.shift > 0 else "low"
    if not place.years:
        return f"{place.name} is {side}"
    return f"{'F' if place.variable == 'f' else place.variable} is {side} in {_spans(place.years)}"


def _spans(years: list[int]) -> str:
    """As in 1990-1993, 1997."""
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(map(period_text, firsts, lasts))


def _on_settings(plan: Plan) -> str:
    target_accept = plan.target_accept
    if math.isnan(target_accept):
        return "A higher target acceptance may also help."
    if plan.tune < PILOT_FROM:
        return f"Raise --tune to {PILOT_FROM} or more, so that a pilot run can suit the sampler to this posterior."
    if target_accept >= MOST_ACCEPTANCE:
        return "The steps are already as small as they go."
    return f"Smaller steps may also help: try --target-accept {0.99 if target_accept < 0.98 else MOST_ACCEPTANCE}."
