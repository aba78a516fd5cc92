"""Short runs that choose the coordinates, the step size and the length of the first real run."""

import math
from collections.abc import Collection

import numpy as np

from yearclass.inference.compat import chain_diagnostics
from yearclass.inference.record import MIN_ESS, MOST_ACCEPTANCE, PILOT_FROM, Plan
from yearclass.inference.sampled import Sampled
from yearclass.inference.sampler import Sampler
from yearclass.inference.state_sampler import StateSampler

_FIRST_ACCEPTANCE = 0.85
_BOLD_ACCEPTANCE = 0.8  # steps so long that a posterior which diverges now and then does so here, often enough to count
_SOLVE_FROM = 0.01  # the share of a pilot's draws that diverge
_DIVERGENCES_AIMED_AT = 0.02  # expected in a whole run
_ESS_AIMED_AT = 1.25 * MIN_ESS  # a small margin, since the trial mixes worse than the run that learns from it
_MOST_GROWTH = 3  # in the draws


def piloted(sampler: Sampler | StateSampler, plan: Plan, given: Collection[str]) -> Plan:
    """The plan of the first run. Those of its settings that are `given` stand."""
    if plan.tune < PILOT_FROM:
        return plan
    length = max(plan.tune // 2, 5 * sampler.learnt_size // plan.chains)
    first = sampler.sample(Plan(plan.chains, plan.tune // 2, length, _FIRST_ACCEPTANCE), "Pilot: finding coordinates")
    sampler.learn(first, solve_from=_SOLVE_FROM)
    bold = Plan(plan.chains, plan.tune // 3, max(length, min(2 * plan.draws // 5, 400)), _BOLD_ACCEPTANCE)
    trial = sampler.sample(bold, "Pilot: trying long steps")
    has_changed = sampler.learn(trial, solve_from=_SOLVE_FROM)
    # A first pilot by the cliff gives poor draws to learn from, and a trial on those says little of the run to come.
    if trial.share_diverged >= _SOLVE_FROM / 2 and (has_changed or sampler.solves_scale):
        trial = sampler.sample(bold, "Pilot: trying long steps in better coordinates")
        has_changed = sampler.learn(trial, solve_from=_SOLVE_FROM)
    if "draws" not in given:
        plan = plan._replace(draws=max(_draws_needed(trial, plan), int(sampler.least_growth * plan.draws)))
    if "target_accept" not in given:
        # After a change that is meant to end them, the trial's divergences no longer tell.
        needed = sampler.acceptances[0] if has_changed else _acceptance_needed(trial, plan, sampler)
        plan = plan._replace(target_accept=needed)
    return plan


def acceptance_without_divergences(sampled: Sampled, plan: Plan) -> float:
    """The target at which a run of this plan should have none, from the share of these draws that diverged.

    On the stocks at hand, that share goes about as the square of the share of steps that are rejected.
    """
    expected = sampled.share_diverged * plan.chains * plan.draws
    rejected = (1 - sampled.plan.target_accept) * math.sqrt(_DIVERGENCES_AIMED_AT / expected)
    return min(round(1 - rejected, 3), MOST_ACCEPTANCE)


def _acceptance_needed(trial: Sampled, plan: Plan, sampler: Sampler | StateSampler) -> float:
    least, most = sampler.acceptances
    if trial.share_diverged:
        return min(max(acceptance_without_divergences(trial, plan), least), most)
    # Solving for the scale removes the cliff that a short trial could have missed, and makes each step dear.
    return trial.plan.target_accept if sampler.solves_scale else least


def _draws_needed(trial: Sampled, plan: Plan) -> int:
    found = chain_diagnostics(trial.u.reshape(trial.plan.chains, trial.plan.draws, -1))
    least_ess = max(float(np.nan_to_num(np.minimum(found["ess_bulk"], found["ess_tail"])).min()), 1.0)
    expected = least_ess * plan.draws / trial.plan.draws
    return plan.draws * min(math.ceil(_ESS_AIMED_AT / expected), _MOST_GROWTH)
