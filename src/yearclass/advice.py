"""The public `project` and `mse`: they read their arguments, and hand the results to the report."""

from collections.abc import Mapping
from typing import Any

from yearclass.closed_loop.operating_model import Schedule
from yearclass.closed_loop.procedures import USUAL
from yearclass.closed_loop.refit import Refit
from yearclass.closed_loop.run import labelled_procedures, require_one_stock, run_closed_loop, true_stocks
from yearclass.errors import require_whole
from yearclass.inference.mixture import Assessed, Subjects, labelled, require_assessed
from yearclass.inference.summaries import tails
from yearclass.projection.members import LEAST_FUTURES
from yearclass.projection.options import parse_number, require_given, several
from yearclass.projection.policies import parse_policies
from yearclass.projection.recruits import Variability
from yearclass.projection.risks import Criteria, Risk
from yearclass.projection.run import MAX_FUTURES, MAX_YEARS, FutureOptions, require_room, run_projection
from yearclass.report.performance import Performance
from yearclass.report.projection import Projection


def project(
    fit: Assessed,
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
    """Project every draw of a fit or an ensemble for `years` catches. Each policy meets the same random futures.

    `catch` and `f` list policies: each a number, a list by year whose last value repeats, or text such as "100,150"
    or "0.75msy". `rules` lists hockey sticks, such as "40-10,change=15%". Each of `risks`, such as "limit=0.1", adds
    the largest constant catch that keeps to it. With none of these, a usual set of policies is projected.

    `limit` and `target` are levels of SSB: a share of K, or text such as "0.5msy". `by` is the year in which to have
    reached the target. `shares` divides the catch, as in `{"trawl": 0.7}`; the rest follow `share_years`.
    """
    require_assessed(fit)
    require_given(years=years, seed=seed)
    require_whole(years=(years, 1, MAX_YEARS), futures=(futures, 1, MAX_FUTURES), seed=(seed, 0, 2**63 - 1))
    policies = parse_policies(catch, f, rules)
    limits_on_risk = [Risk.parse(risk) for risk in several(risks)]
    criteria = Criteria.parse([member.fit.problem for member in fit.counted], years, limit, target, by)
    variability = Variability.checked(deterministic, recruitment_sd, recruitment_rho)
    tails(interval)
    options = FutureOptions(criteria, variability, shares, share_years, interval, seed)
    return Projection(run_projection(fit, policies, limits_on_risk, options, futures, progress))


def mse(
    fits: Subjects,
    *,
    procedures: Any = USUAL,
    years: int = 30,
    futures: int = 500,
    refit_futures: int = 50,
    cycle: int = 3,
    lag: int = 1,
    implementation_sd: float = 0.1,
    limit: float | str = 0.2,
    shares: Mapping[str, float] | None = None,
    share_years: Any = None,
    recruitment_sd: float | None = None,
    recruitment_rho: float | None = None,
    interval: float = 0.9,
    seed: int = 1,
    progress: bool = False,
) -> Performance:
    """Test management procedures against the draws of one fit or several, which share the futures equally.

    An ensemble's members share its futures by their weights.
    `procedures` is a list, or a dict by label. Each is text such as "slope,gain=2", or a function that takes
    `Observations` and returns a catch. That catch stands for `cycle` years. The catch of year Y is set from data up to
    Y - 1 - `lag`, and taken with a lognormal error. The procedure "refit" meets only the first `refit_futures`.
    """
    named = labelled(fits)
    members = [member.fit for member in true_stocks(named)]
    require_one_stock(members)
    require_given(years=years, futures=futures, refit_futures=refit_futures, cycle=cycle, lag=lag, seed=seed)
    require_whole(
        years=(years, 1, MAX_YEARS),
        futures=(futures, LEAST_FUTURES * len(members), MAX_FUTURES),
        refit_futures=(refit_futures, LEAST_FUTURES, MAX_FUTURES),
        cycle=(cycle, 1, MAX_YEARS),
        lag=(lag, 0, MAX_YEARS),
        seed=(seed, 0, 2**63 - 1),
    )
    require_room(years, futures)
    tails(interval)
    schedule = Schedule(years, cycle, lag, parse_number(implementation_sd, "implementation-sd", 0, 3))
    criteria = Criteria.parse([fit.problem for fit in members], years, limit)
    variability = Variability.checked(False, recruitment_sd, recruitment_rho)
    options = FutureOptions(criteria, variability, shares, share_years, interval, seed)
    chosen = labelled_procedures(procedures, members)
    if any(isinstance(procedure, Refit) for procedure in chosen.values()):
        require_whole(refit_futures=(refit_futures, LEAST_FUTURES * len(members), MAX_FUTURES))
    return Performance(run_closed_loop(named, chosen, schedule, options, futures, refit_futures, progress))
