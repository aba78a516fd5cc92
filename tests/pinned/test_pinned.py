"""The five assessments keep the numbers of release 6d41de5, which `pinned.json` holds.

These show that a number has not moved, not that it is right. Change one only for a correction, and give the reason.

Corrected since: the NRC populations' reference points leave out the last year's deviations in M and selectivity, and a
named F in a projection of rock lobster is the same in each area from year to year.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import yearclass as yc
from yearclass.inference.datasets import as_dataset, scalars
from yearclass.model.quantities import derive

PINNED = json.loads((Path(__file__).parent / "pinned.json").read_text())
QUANTITIES = ("K", "depletion", "ssb_last", "msy", "ssb_msy", "f_msy", "f_last", "exploitable_biomass_last")


def away_from_the_start(problem):
    """A point at which no deviation is zero. It needs no random numbers and no search."""
    space = problem.space
    reach = np.minimum(np.minimum(space.start - space.lower, space.upper - space.start), 2.0)
    return space.start + 0.1 * reach * np.sin(1.0 + np.arange(space.size))


def at_a_fixed_point(name):
    problem = yc.load(*name.split())._problem
    x = away_from_the_start(problem)
    quantities = dict(scalars(as_dataset(derive(problem, x[None]), {"optimum": 1})))
    found = {part: float(value) for part, value in problem.objective(x).items()}
    return found | {quantity: float(quantities[quantity][0]) for quantity in QUANTITIES}


def at_the_mode(name):
    fit = yc.load(*name.split()).fit(starts=1)
    summary = fit.summary()
    found = {"objective": fit.to_dict()["objective"]["total"]}
    found |= {quantity: summary.loc[quantity, "value"] for quantity in QUANTITIES}
    found["depletion_se"] = summary.loc["depletion", "se"]
    policies = yc.project(fit, years=5, f=["0.5msy"], rules=["40-10"], futures=50).to_dict()["policies"]
    for policy in policies:
        found[f"mean catch under {policy['label']}"] = policy["mean_catch"]["median"]
    loop = yc.mse(fit, procedures=["slope"], years=6, futures=10).to_dict()["procedures"][0]
    return found | {"depletion in closed loop": loop["final_depletion"]["value"]}


@pytest.mark.parametrize("name", PINNED["fixed_point"])
def test_every_scenario_at_a_fixed_point(name):
    assert at_a_fixed_point(name) == pytest.approx(PINNED["fixed_point"][name], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("name", PINNED["mode"])
def test_the_mode_its_projection_and_its_closed_loop(name):
    assert at_the_mode(name) == pytest.approx(PINNED["mode"][name], rel=1e-3)
