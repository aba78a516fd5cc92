"""A stock as the year step takes it, with no model file."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import ONE
from yearclass.components.recruitment import BevertonHolt, Constant, Ricker, Shepherd
from yearclass.dynamics.calendar import Calendar
from yearclass.dynamics.catch import Baranov, Pope
from yearclass.dynamics.conditions import Conditions, Dynamics, Season
from yearclass.dynamics.equilibrium import at_depletion, per_recruit, starting_state
from yearclass.dynamics.gear import Selection

AGES = np.arange(1.0, 9).reshape(1, 1, 1, 1, -1)
WEIGHT = 0.2 * AGES
FORMS = [(BevertonHolt, {"h": 0.7}), (Ricker, {"h": 0.9}), (Shepherd, {"h": 0.8, "gamma": 1.6}), (Constant, {})]
EQUATIONS = [Pope(), Baranov()]


def logistic(*midpoints):
    """By fleet and age."""
    return ar.sigmoid(2 * (AGES - np.reshape(midpoints, (1, -1, 1, 1, 1))))


def stock(
    equation, form=BevertonHolt, curve=None, midpoints=(3.0,), multiplier=1, weight=WEIGHT, selection=None, **choices
):
    """Its dynamics, its conditions with no fishing, and its unfished state. K is 1000 and M is 0.25."""
    calendar = Calendar(choices.pop("season_lengths", (1.0,)))
    dynamics = Dynamics(equation, form, calendar=calendar, **({"lag": 1} | choices))
    selectivity = multiplier * logistic(*midpoints)
    selection = selection or Selection(selectivity, selectivity * weight)
    seasons = tuple(Season(M, selection) for M in dynamics.calendar.divided(0.25 * ONE))
    curve = {"h": 0.7} if curve is None else curve
    conditions = Conditions(seasons, WEIGHT * (AGES >= 3), ONE, 1000 * ONE, None, curve)
    conditions = conditions._replace(R0=conditions.K / per_recruit(dynamics, conditions, None).ssb)
    return dynamics, conditions, starting_state(dynamics, at_depletion(dynamics, conditions, None, ONE))
