"""Carrying a fit forward under several policies."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from yearclass.advice.decision import Projection, Result
from yearclass.advice.fits import recorded_catch, require_fit
from yearclass.advice.outlook import Outlook
from yearclass.advice.paths import Level, follow
from yearclass.advice.policies import CatchPolicy, FPolicy, HockeyStick, Policy
from yearclass.advice.records import RECENT
from yearclass.advice.recruits import Variability
from yearclass.advice.risks import Criteria, Risk, largest_catch
from yearclass.advice.shares import margins
from yearclass.advice.words import distinct, require_given, several
from yearclass.errors import Faults, InputError, require_whole
from yearclass.inference import summaries
from yearclass.inference.fit import Fit
from yearclass.progress import track

MAX_YEARS, MAX_FUTURES = 1000, 100_000
MODE_WARNING = "This starts from a mode, so it leaves out parameter uncertainty. For advice, use a posterior."
_KNOWLEDGE_NOTE = (
    "A rule or a named F uses each draw's own depletion and reference points, which a manager can only estimate. "
    "That understates its risk: mse tests it with estimates."
)
_MODE_FUTURES = 1000
_MAX_CELLS = 20_000_000  # years x futures


def project(
    fit: Fit,
    *,
    years: int = 10,
    catch: Any = (),
    f: Any = (),
    rules: Any = (),
    risks: Any = (),
    limit: float | str = 0.2,
    target: float | str = "msy",
    by: int | None = None,
    shares: Mapping[str, float] | None = None,
    share_years: Any = None,
    deterministic: bool = False,
    recruitment_sd: float | None = None,
    recruitment_rho: float | None = None,
    futures: int | None = None,
    interval: float = 0.9,
    seed: int = 1,
    progress: bool = False,
) -> Projection:
    """Project every draw of a fit for `years` catches, under each policy, with the same random futures for all.

    `catch` and `f` list policies: each a number, a list by year whose last value repeats, or text such as "100,150"
    or "0.75msy". `rules` lists hockey sticks, such as "40-10,change=15%". Each of `risks`, such as "limit=0.1", adds
    the largest constant catch that keeps to it. With none of these, a usual set of policies is projected.

    `limit` and `target` are levels of SSB: a share of K, or text such as "0.5msy". `by` is the year in which to have
    reached the target. `shares` divides the catch, as in `{"trawl": 0.7}`; the rest follow `share_years`.
    """
    require_fit(fit)
    require_given(years=years, seed=seed)
    require_whole(years=(years, 1, MAX_YEARS), futures=(futures, 1, MAX_FUTURES), seed=(seed, 0, 2**63 - 1))
    problem, faults = fit.problem, Faults()
    policies: list[Policy] = []
    for kind, given in ((CatchPolicy, catch), (FPolicy, f), (HockeyStick, rules)):
        for one in several(given):
            with faults.gathering():
                policies.append(kind.parse(one))  # type: ignore[attr-defined]
    faults.raise_any()
    asked, criteria = [Risk.parse(risk) for risk in several(risks)], criteria_for(fit, years, limit, target, by)
    variability = Variability.checked(deterministic, recruitment_sd, recruitment_rho)
    summaries.tails(interval)
    points, count = _draws(fit, futures, variability.is_random(problem.spec))
    require_room(years, count)
    outlook = Outlook(problem, points, shares=shares, share_years=share_years)
    policies = policies if policies or asked else _usual_policies(outlook)
    for policy in policies:
        for one in policy.f_targets():
            one.require_possible(outlook)
    shocks = np.random.default_rng([seed, 7]).standard_normal((years + 1, count))
    multipliers = variability.multipliers(problem, outlook.end.recruitment, shocks)
    solved = [
        largest_catch(outlook, multipliers, criteria, risk)
        for risk in _tracked(asked, "Solving for the largest catch", progress)
    ]
    policies += [
        CatchPolicy(f"catch {one.catch:.12g} (largest for {one.risk.kind}={one.risk.level:g})", (one.catch,))
        for one in solved
        if one.catch is not None
    ]
    labels = distinct(policy.label for policy in policies)
    results = [
        Result.of(label, policy.kind, follow(outlook, policy, multipliers), criteria, interval)
        for policy, label in zip(_tracked(policies, "Projecting", progress), labels, strict=True)
    ]
    warnings = [*fit.warnings, *[MODE_WARNING] * (fit.kind == "mode"), *variability.warnings(problem)]
    warnings += _warnings(outlook, policies, years)
    notes = [*summaries.notes(problem.spec), *variability.notes(problem, outlook.end.recruitment)]
    if any(policy.kind == "rule" or any(one.name for one in policy.f_targets()) for policy in policies):
        notes.insert(0, _KNOWLEDGE_NOTE)
    settings = {"futures": count, "seed": seed, "deterministic": bool(deterministic), "interval": interval}
    settings["shares"] = margins(problem, outlook.shares)  # type: ignore[assignment]
    return Projection(
        fit, results, solved, criteria, outlook.msy[0], settings, warnings, notes + fishing_notes(outlook)
    )


def require_room(years: int, futures: int) -> None:
    if years * futures > _MAX_CELLS:
        raise InputError(f"{years:,} years of {futures:,} futures are too many to hold. Ask for fewer of either.")


def criteria_for(fit: Fit, years: int, limit: Any, target: Any = "msy", by: int | None = None) -> Criteria:
    first = fit.problem.last_year + 1
    if by is not None and by not in range(first, first + years + 1):
        raise InputError(f"by is {by!r}. Give a year from {first} to {first + years}, or project more years.")
    return Criteria(
        Level.parse(limit, "limit"),
        Level.parse(target, "target"),
        range(first, first + years),
        first + years if by is None else int(by),
        first if fit.problem.spec.spawning_time else first + 1,
    )


def fishing_notes(outlook: Outlook) -> list[str]:
    problem, found = outlook.problem, []
    if divided := margins(problem, outlook.shares):
        parts = (", ".join(f"{name} {share:.0%}" for name, share in own.items()) for own in divided.values())
        listed = "; ".join(f"by {axis}: {part}" for axis, part in zip(divided, parts, strict=True))
        found.append(f"A catch is divided {listed}.")
    if outlook.sets_shares:
        found.append("Reference points are for these shares, and so may differ from the fit's.")
    if (outlook.end.reported != 1).any():
        found.append("Catches are as reported. The stock loses the unreported catch too, as in the last year.")
    return found


def _tracked(items: list[Any], label: str, show: bool) -> Iterator[Any]:
    with track(label, len(items), show=show and bool(items)) as update:
        for done, item in enumerate(items, 1):
            yield item
            update(done)


def _draws(fit: Fit, futures: int | None, is_random: bool) -> tuple[np.ndarray, int]:
    """The points to evaluate, and the number of futures."""
    points = fit.points()
    if fit.kind == "mode":
        return points, (futures or _MODE_FUTURES) if is_random else 1
    count = futures or len(points)
    return points[np.arange(count) * len(points) // count], count


def _usual_policies(outlook: Outlook) -> list[Policy]:
    recent = float(f"{recorded_catch(outlook.problem).iloc[-RECENT:].mean():.3g}")
    found: list[Policy] = [CatchPolicy.parse(0)]
    if recent:
        found.append(CatchPolicy(f"catch {recent:.12g} (recent mean)", (recent,)))
    if outlook.measures_f:
        found += [FPolicy.parse("0.75msy"), FPolicy.parse("msy"), HockeyStick.parse("40-10")]
    return found


def _warnings(outlook: Outlook, policies: Iterable[Policy], years: int) -> Iterator[str]:
    if not outlook.measures_f:
        yield "F is measured on females, and none are caught, so overfishing cannot be judged."
    elif outlook.sets_shares and (capped := 1 - outlook.msy[1].mean()):
        yield f"With these shares, FMSY is the heaviest fishing allowed in {capped:.1%} of draws, not a true maximum."
    for policy in policies:
        if (listed := len(policy.catches if isinstance(policy, CatchPolicy) else policy.f_targets())) > years:
            yield f'"{policy.label}" lists {listed} years, but only {years} are projected.'
        if re.fullmatch(r"catch ([1-9], 0|[1-9]\d?(, \d{3})+)", policy.label):
            yield f'"{policy.label}" was read year by year. For one number in the thousands, leave out the comma.'
        for one in dict.fromkeys(policy.f_targets()):
            if one.name == "spr" and (missed := 1 - outlook.at_spr(one.percent)[1].mean()):
                yield f"No F gives {one.percent:g}% SPR in {missed:.1%} of draws. The heaviest allowed stands in."
