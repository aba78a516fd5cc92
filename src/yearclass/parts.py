"""Components and the scan, for a model written by hand inside `with pm.Model():`. They take NumPy arrays too.

Public here: each class's static `curve`, `LengthClasses.key`, `population` and `composition_terms`.
"""

from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.curves import DoubleNormal, Gamma, Logistic, Power, Ramp
from yearclass.components.growth import LengthClasses, VonBertalanffy
from yearclass.components.likelihoods import LIKELIHOODS, LogResiduals
from yearclass.components.recruitment import BevertonHolt, Constant, Ricker, Shepherd
from yearclass.dynamics.catch import EQUATIONS
from yearclass.dynamics.equilibrium import ssb_per_recruit, starting_state
from yearclass.dynamics.year import Conditions, Outcome, Rules, run
from yearclass.errors import InputError, suggest

__all__ = [
    "BevertonHolt",
    "Constant",
    "DoubleNormal",
    "Gamma",
    "LengthClasses",
    "Logistic",
    "Power",
    "Ramp",
    "Ricker",
    "Shepherd",
    "VonBertalanffy",
    "composition_terms",
    "population",
]


def population(
    catch: Array,
    *,
    K: Array,
    M: Array,
    fecundity: Array,
    selectivity: Array,
    catch_weight: Array,
    recruitment: Any = BevertonHolt,
    deviations: Array = 0.0,
    lag: int = 1,
    catch_equation: str = "baranov",
    **curve: Array,
) -> Outcome:
    """One sex, area and fleet with a plus group, unfished at first, through the year step of every model.

    `catch` and the log recruitment `deviations` are by year. `M`, `fecundity` (maturity x weight), `selectivity` and
    `catch_weight` (selectivity x weight) are by age. `curve` holds the recruitment form's parameters, such as `h`.
    Returns `numbers` by year and age, and `F` and `ssb` by year.
    """
    years, ages = (ar.shape(ar.with_known_shape(x))[0] for x in (catch, fecundity))
    rules = Rules(_named(EQUATIONS, catch_equation, "catch equation")(), recruitment, lag)

    def by_age(x: Array) -> Array:
        return ar.broadcast(ar.with_known_shape(x), (1, 1, 1, 1, ages))

    def by_year(x: Array) -> Array:
        return ar.reshape(ar.broadcast(ar.with_known_shape(x), (years,)), 1, (years, 1, 1, 1, 1))

    usual = Conditions(*map(by_age, (M, fecundity, selectivity, catch_weight)), np.ones((1,) * 5), K, None, curve)  # type: ignore[call-arg]
    usual = usual._replace(R0=K / ssb_per_recruit(rules, usual, 0.0))
    yearly = usual._replace(catch=by_year(catch), recruit_share=by_year(ar.exp(deviations)))
    _, (numbers, F, ssb) = run(rules, starting_state(rules, usual, 0.0, np.ones((1,) * 5)), yearly, years)
    return Outcome(ar.reshape(numbers, 5, (years, ages)), ar.reshape(F, 5, (years,)), ar.reshape(ssb, 5, (years,)))


def composition_terms(
    likelihood: str, observed: Array, expected: Array, *, size: Array = None, spread: Array = None
) -> Array:
    """Minus the log-likelihood of each sample, without constants. Proportions are by (sample, cell).

    `spread` is the likelihood's sigma or theta. A sigma that is left out is concentrated.
    """
    chosen = _named(LIKELIHOODS, likelihood, "likelihood")
    if spread is None and isinstance(chosen, LogResiduals):
        squares, freedom, _ = chosen.squares(observed, expected)
        spread = ar.sqrt(squares.sum() / freedom.sum())
    if (size is None and chosen.needs_size) or (spread is None and chosen.parameter):
        raise InputError(f"The {likelihood} likelihood needs size{' and spread' * bool(chosen.parameter)}.")
    return chosen.terms(observed, expected, size if size is None or ar.is_symbolic(size) else np.asarray(size), spread)


def _named(choices: dict[str, Any], name: str, what: str) -> Any:
    if name not in choices:
        raise InputError(f'There is no {what} "{name}". {suggest(name, choices)}')
    return choices[name]
