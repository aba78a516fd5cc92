"""The sentence for each of a fit's coded warnings. Each function takes that warning's facts."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from yearclass.errors import joined, quoted
from yearclass.inference.mixture import Assessed, Mixture
from yearclass.inference.record import MAX_RHAT, MIN_ESS, NEGLIGIBLE, Code, FitWarning, Mass
from yearclass.report.meanings import IN_WORDS, reference
from yearclass.report.sampling import divergences
from yearclass.report.text import each_once, percent

SIMULATED = "These data are simulated. The results describe no real stock."
_ROUGH_SHARE = 0.05  # the standard error of a mode's mass


def warnings_of(fit: Assessed) -> list[str]:
    """Each once, the gravest first."""
    if isinstance(fit, Mixture):
        return _of_ensemble(fit)
    return list(dict.fromkeys(map(sentence, fit.coded_warnings)))


def _of_ensemble(mixture: Mixture) -> list[str]:
    by_member = {label: warnings_of(fit) for label, fit in mixture.members.items()}
    found = each_once({label: [SIMULATED] * fit.simulated for label, fit in mixture.members.items()})
    if labels := mixture.unconverged:
        weight = sum(mixture.weights[label] for label in labels)
        found.append(f"The ensemble has not converged, since {quoted(labels)} did not, with a weight of {weight:.3g}.")
    found += mixture.doubts
    if " or " in (references := reference(mixture)):
        found.append(f"The members take their reference points at {references}, and the ensemble mixes those.")
    return list(dict.fromkeys(found + each_once(by_member)))


def sentence(warning: FitWarning) -> str:
    """One that has its text already, as from a saved fit, keeps it."""
    if warning.text:
        return warning.text
    if warning.code in _SAMPLING_FAULTS:
        return f"The posterior has not converged: {sampling_fault(warning)}"
    return _SENTENCES[warning.code](**warning.facts)


def worded(warning: FitWarning) -> FitWarning:
    return replace(warning, text=sentence(warning))


def sampling_fault(warning: FitWarning) -> str:
    """To follow a colon."""
    return _SAMPLING_FAULTS[warning.code](**warning.facts)


def _high_rhat(name: str, rhat: float) -> str:
    return f"R-hat is {rhat:.3f} for {name}, and must be under {MAX_RHAT}. Raise --draws, and look for a second mode."


def _low_ess(name: str, ess: float) -> str:
    return f"the effective sample size is {ess:.0f} for {name}, and must reach {MIN_ESS}. Raise --draws."


def _outdated(changed: list[str], deviations: list[str], concentrated: list[str], tables: list[str]) -> str:
    faults = []
    if changed:
        faults.append(f"its {joined(changed)} would change")
    if deviations:
        faults.append(f"the deviations in {joined(deviations)} now count otherwise in K, the reference points or M")
    if concentrated:
        faults.append(f"its SEs and intervals for {joined(concentrated)} are too narrow")
    if tables:
        faults.append(
            f'if some samples of {joined(dict.fromkeys(tables))} end in a class such as "6+", it misread them'
        )
    return (
        "This fit is from an earlier release, and keeps its stored numbers. Some have been corrected since: "
        f"{'; '.join(faults)}. Refit the model from its files."
    )


def _sigma_collapsed(sigmas: dict[str, float]) -> str:
    return (
        f"The concentrated {joined(sigmas)} has collapsed towards zero ({min(sigmas.values()):.1g}): the model matches "
        "those data all but exactly, as deviations or yearly values can. The likelihood then has no maximum, and the "
        "objective and SEs mean little. Give sigma a value, or a prior that keeps it from zero."
    )


def _still_falling() -> str:
    return "The mode has not converged: the objective was still falling. Try more --starts, or narrower priors."


def _not_a_minimum() -> str:
    return "The mode has not converged: the Hessian is not positive definite. Fix a parameter, or give it a prior."


def _undetermined(names: list[str], advice_moves: bool | None) -> str:
    """A model written by hand has no advice."""
    if advice_moves is None:
        return f"The data do not determine {joined(names)}. Fix one, or give it an informative prior."
    effect = "The advice does not depend on this"
    if advice_moves:
        effect = "The mode has not converged, since the advice depends on this"
    return f"The data do not determine {joined(names)}. {effect}. Fix one, or give it an informative prior."


def _at_bound(names: list[str]) -> str:
    return (
        f"At the mode, {joined(names)} ended on a bound. "
        "The bound sets the estimate, and standard errors treat it as known."
    )


def _fixed_for_mode(names: list[str]) -> str:
    its, it = ("its start", "it") if len(names) == 1 else ("their starts", "them")
    return (
        f"For the mode, {joined(names)} stayed at {its}, since a joint mode cannot estimate {it}. Sampling frees {it}."
    )


def _several_optima(count: int, gap: float, depletion: float, best_depletion: float) -> str:
    return (
        f"There are {count} distinct optima. The second is {gap:.2f} worse in the objective, "
        f"with depletion {depletion:.3f} against {best_depletion:.3f}."
    )


def _rival_optimum(gap: float) -> str:
    return f"There is another optimum, only {gap:.2f} worse in the log density. Chains seldom cross between them."


def _other_density(unknown: list[str], is_sure: bool) -> str:
    found = "The sampler's log density is not that of this assessment"
    if not is_sure:
        found = "The draws may be from a model that was changed"
    if unknown:
        found += f", which has no {joined(unknown)}"
    return (
        f"{found}. Intervals and projections follow the draws, but the mode and the checks know only the assessment. "
        "Make any addition with `extend`, and sample that assessment's `to_pymc()`."
    )


def _one_start_reached_best() -> str:
    return "Only one start reached the best optimum, so there may be a better one. Try more --starts."


def _unvisited_optimum(number: int, gap: float, depletion: float | None, chains_left: bool) -> str:
    """A model written by hand has no depletion."""
    stock = "" if depletion is None else f" and has depletion {depletion:.3f}"
    found = f"No chain visited optimum {number}, which is {gap:.2f} worse than the best in the objective{stock}."
    if chains_left:
        return f"{found} Chains that started there soon left, so it is likely to hold little of the posterior."
    return f"{found} The intervals leave that mode out."


def _modes_weighed(masses: Sequence[Mass], depletions: list[float] | None) -> str:
    names = [f"optimum {mass.optimum}" for mass in masses]
    if depletions:
        names = [f"{name} (depletion {depletion:.3f})" for name, depletion in zip(names, depletions, strict=True)]
    *lighter, (heaviest, _) = sorted(zip(names, masses, strict=True), key=lambda pair: pair[1].share)
    each = [f"{name} holds {_in_percent(mass.share, 2)} (SE {_in_percent(mass.se, 1)})" for name, mass in lighter]
    shares = joined([*each, f"{heaviest} the rest"])
    sentences = [f"The posterior has {len(masses)} separate modes, and each was sampled: {shares}."]
    if sum(not mass.is_negligible for mass in masses) > 1:
        sentences.append("The draws mix them in those shares.")
    if any(mass.is_negligible for mass in masses):
        sentences.append(f"A mode with under {NEGLIGIBLE:.1%} gives no draws.")
    if max(mass.se for mass in masses) > _ROUGH_SHARE:
        sentences.append("The shares are too rough to rely on: raise --draws.")
    return " ".join(sentences)


def _in_percent(share: float, figures: int) -> str:
    return f"{float(f'{100 * share:.{figures}g}'):g}%"


def _bound_cuts_posterior(name: str, side: str, bound: float, moved: dict[str, list[str]]) -> str:
    tails = [f"the {tail} tail of {joined(IN_WORDS[answer] for answer in answers)}" for tail, answers in moved.items()]
    return (
        f"The {side} bound of the prior on {name} ({bound:,.6g}) cuts the posterior off. "
        f"What rests on it: {'; '.join(tails)}. Move that bound to see how much."
    )


def _left_to_bounds(names: list[str]) -> str:
    return (
        f"The posterior of {joined(names)} runs on to a bound of a flat prior, so that bound sets the interval, and "
        "not the data. Give a prior that you believe, or a fixed value."
    )


def _long_tail(name: str, median: float, furthest: float) -> str:
    return (
        f"{name} mixes slowly. Its median is {median:,.3g}, but its flat prior lets it stray to {furthest:,.3g}. "
        "If such values are implausible, say so in its prior."
    )


def _offset_too_free(offset: str, name: str, domain: str) -> str:
    return (
        f"{name} must be {domain}, but the flat prior on its offset {offset} lets it reach that limit. "
        "The sampler can diverge there. Give the offset a prior that keeps it away."
    )


def _pull_of_yearly_f(names: list[str], factor: float) -> str:
    return (
        f"The priors on the values of {joined(names)} add up, and {'lower' if factor < 1 else 'raise'} the last SSB. "
        f"A first estimate is {abs(factor - 1):.0%}, and it may be much more. "
        'Unless you mean them to, use prior = "uniform" with scale = "log".'
    )


def _where(share_of_draws: float | None) -> str:
    return "At the mode" if share_of_draws is None else f"In {percent(share_of_draws)} of draws"


def _catch_shortfall(share_of_draws: float | None, largest: float) -> str:
    return (
        f"{_where(share_of_draws)}, the stock could not supply a year's catch, with a shortfall that reached "
        f"{percent(largest)}. Check the units, and the prior on K or R0."
    )


def _depletion_not_reached(share_of_draws: float | None, largest: float) -> str:
    return (
        f"{_where(share_of_draws)}, no F gives the stated initial depletion: the stock starts up to {largest:.3f} "
        "of K higher."
    )


def _no_yield_maximum(share_of_draws: float | None, cap: float) -> str:
    return (
        f"{_where(share_of_draws)}, yield has no interior maximum: MSY is taken at the heaviest fishing allowed, "
        f"{cap:g}. Consider reference_points.proxy_spr."
    )


def _spr_not_reached(share_of_draws: float | None, name: str, cap: float) -> str:
    return (
        f"{_where(share_of_draws)}, no F reaches the SPR of {name}: it is given at the heaviest fishing allowed, "
        f"{cap:g}."
    )


def _no_room_to_fish(share_of_draws: float | None, name: str) -> str:
    return (
        f"{_where(share_of_draws)}, {name} is zero: bycatch or poor recruitment leaves no room for fishing, and a "
        "ratio to that reference point means nothing. Check the bycatch and the conditions that it assumes."
    )


_SAMPLING_FAULTS: dict[Code, Callable[..., str]] = {
    Code.DIVERGENCES: divergences,
    Code.HIGH_RHAT: _high_rhat,
    Code.LOW_ESS: _low_ess,
}
_SENTENCES: dict[Code, Callable[..., str]] = {
    Code.SIMULATED: lambda: SIMULATED,
    Code.OUTDATED: _outdated,
    Code.NOT_SEARCHED: lambda: "No search was made: these are the results of the starting values, and not of a fit.",
    Code.SIGMA_COLLAPSED: _sigma_collapsed,
    Code.STILL_FALLING: _still_falling,
    Code.NOT_A_MINIMUM: _not_a_minimum,
    Code.UNDETERMINED: _undetermined,
    Code.AT_BOUND: _at_bound,
    Code.FIXED_FOR_MODE: _fixed_for_mode,
    Code.SEVERAL_OPTIMA: _several_optima,
    Code.RIVAL_OPTIMUM: _rival_optimum,
    Code.OTHER_DENSITY: _other_density,
    Code.ONE_START_REACHED_BEST: _one_start_reached_best,
    Code.UNVISITED_OPTIMUM: _unvisited_optimum,
    Code.MODES_WEIGHED: _modes_weighed,
    Code.BOUND_CUTS_POSTERIOR: _bound_cuts_posterior,
    Code.LEFT_TO_BOUNDS: _left_to_bounds,
    Code.LONG_TAIL: _long_tail,
    Code.OFFSET_TOO_FREE: _offset_too_free,
    Code.PULL_OF_YEARLY_F: _pull_of_yearly_f,
    Code.CATCH_SHORTFALL: _catch_shortfall,
    Code.DEPLETION_NOT_REACHED: _depletion_not_reached,
    Code.NO_YIELD_MAXIMUM: _no_yield_maximum,
    Code.SPR_NOT_REACHED: _spr_not_reached,
    Code.NO_ROOM_TO_FISH: _no_room_to_fish,
}
