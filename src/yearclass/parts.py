"""For a model written by hand inside `with pm.Model():`: components and the scan, and our compiler and sampler.

Public here: each class's static `curve`, `LengthClasses.key`, `population` and `composition_terms`, which take NumPy
arrays too; and `find_mode` and `sample`.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import ONE, Array
from yearclass.components.curves import Gamma, Logistic, Power, Ramp
from yearclass.components.domes import DoubleNormal
from yearclass.components.growth import LengthClasses, VonBertalanffy
from yearclass.components.likelihoods import LIKELIHOODS, LogResiduals
from yearclass.components.recruitment import BevertonHolt, Constant, Ricker, Shepherd
from yearclass.dynamics.catch import EQUATIONS
from yearclass.dynamics.conditions import Conditions, Dynamics, Season, with_fishing
from yearclass.dynamics.equilibrium import at_depletion, per_recruit, starting_state
from yearclass.dynamics.gear import Selection
from yearclass.dynamics.year import run
from yearclass.errors import InputError, require_whole, suggest
from yearclass.modelfile.schema import Fitting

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
    "find_mode",
    "population",
    "sample",
]


class Population(NamedTuple):
    numbers: Array
    F: Array
    ssb: Array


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
) -> Population:
    """One sex, area and fleet with a plus group, unfished at first, through the year step of every model.

    `catch` and the log recruitment `deviations` are by year. `M`, `fecundity` (maturity x weight), `selectivity` and
    `catch_weight` (selectivity x weight) are by age. `curve` holds the recruitment form's parameters, such as `h`.
    Returns `numbers` by year and age, and `F` and `ssb` by year.
    """
    years = ar.shape(ar.with_known_shape(catch))[0]
    ages = ar.shape(ar.with_known_shape(fecundity))[0]
    dynamics = Dynamics(_named(EQUATIONS, catch_equation, "catch equation")(), recruitment, lag)

    def by_age(x: Array) -> Array:
        return ar.broadcast(ar.with_known_shape(x), (1, 1, 1, 1, ages))

    def by_year(x: Array) -> Array:
        return ar.reshape(ar.broadcast(ar.with_known_shape(x), (years,)), 1, (years, 1, 1, 1, 1))

    whole_year = Season(by_age(M), Selection(by_age(selectivity), by_age(catch_weight)))
    unfished = Conditions((whole_year,), by_age(fecundity), ONE, K, None, curve)
    unfished = unfished._replace(R0=K / per_recruit(dynamics, unfished, None).ssb)
    fished = with_fishing(dynamics, unfished, catch=by_year(catch))
    yearly = fished._replace(recruit_share=by_year(ar.exp(deviations)))
    _, outcome = run(dynamics, starting_state(dynamics, at_depletion(dynamics, unfished, None, ONE)), yearly, years)
    return Population(
        numbers=ar.reshape(outcome.numbers, 5, (years, ages)),
        F=ar.reshape(outcome.F, 5, (years,)),
        ssb=ar.reshape(outcome.ssb, 5, (years,)),
    )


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
        raise InputError(f"The {likelihood} likelihood needs {'size and spread' if chosen.parameter else 'size'}.")
    if size is not None and not ar.is_symbolic(size):
        size = np.asarray(size)
    return chosen.terms(observed, expected, size, spread)


def find_mode(
    model: Any, *, starts: int | None = None, seed: int = 1, backend: str | None = None, progress: bool = False
) -> dict[str, np.ndarray]:
    """The value of each free variable and deterministic at the mode of a `pm.Model`, with no Jacobian.

    A mode that has not converged, or that lies on a bound, raises a `UserWarning`.
    """
    target, mode = _mode(model, starts, seed, backend, progress)
    _warn(mode.warnings)
    return {name: values for name, (_, values) in target.values(mode.x).items()}


def sample(
    model: Any,
    *,
    seed: int = 1,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    starts: int | None = None,
    backend: str | None = None,
    progress: bool = True,
) -> Any:
    """The posterior of a `pm.Model`, as `pm.sample` returns it. The arguments are those of `Assessment.sample`.

    A posterior that has not converged raises a `UserWarning`.
    """
    from yearclass.inference.by_hand import posterior_of
    from yearclass.inference.compat import inference_data
    from yearclass.inference.runs import checked_plan

    asked = checked_plan(Fitting(), chains=chains, tune=tune, draws=draws, target_accept=target_accept)
    target, mode = _mode(model, starts, seed, backend, progress)
    groups, doubts = posterior_of(target, mode, asked, seed=seed, backend=backend, progress=progress)
    _warn(doubts)
    return inference_data(groups)


def _mode(model: Any, starts: int | None, seed: int, backend: str | None, progress: bool) -> tuple[Any, Any]:
    from yearclass.inference.by_hand import mode_of
    from yearclass.model.hand_written import HandWritten

    require_whole(starts=(starts, 1, 10_000), seed=(seed, 0, 2**63 - 1))
    target = HandWritten(model)
    return target, mode_of(target, starts or Fitting().starts, seed, backend, progress)


def _warn(doubts: list[Any]) -> None:
    from yearclass.report.warnings import sentence

    for doubt in doubts:
        warnings.warn(sentence(doubt), stacklevel=3)


def _named(choices: dict[str, Any], name: str, what: str) -> Any:
    if name not in choices:
        raise InputError(f'There is no {what} "{name}". {suggest(name, choices)}')
    return choices[name]
