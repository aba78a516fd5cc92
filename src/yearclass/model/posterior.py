"""The log posterior by part, and what the printed objective adds to it."""

from collections.abc import Callable, Iterable

import numpy as np

from yearclass.components.parameters import AgeDeviations, Deviations
from yearclass.model.space import Space
from yearclass.model.values import Values
from yearclass.model.variables import RECRUITMENT_SHOCKS, Variable, shocks_name
from yearclass.modelfile.schema import Spec
from yearclass.observations import KINDS

Terms = dict[str, np.ndarray]  # by part of the objective
NOT_DATA = ("recruitment", "priors", "shortfall")
_ALWAYS_LISTED = ("index", "lengths", "ages", "catch", "sex_ratio")  # the other kinds only in a model that has them
ADDED_DATA = "added_data"  # the part of an extension's observations


def minus_log_posterior(
    space: Space, x: np.ndarray, misfits: Iterable[tuple[str, np.ndarray]], shortfall: np.ndarray
) -> Terms:
    """`misfits` holds the part that each further term belongs to, and minus its log density."""
    misfits = list(misfits)
    listed = {*_ALWAYS_LISTED, *(part for part, _ in misfits)}
    kinds = [kind for kind in KINDS if kind in listed]
    parts = {part: np.zeros(x.shape[:-1]) for part in (*kinds, *NOT_DATA)}
    priors = [(_part_of(name), terms.sum(axis=-1)) for name, terms in space.prior_penalties(x).items()]
    for part, term in (*misfits, *priors, ("shortfall", shortfall)):
        parts[part] = parts.get(part, 0.0) + term
    return parts


def constants_of_the_mode(
    spec: Spec, space: Space, x: np.ndarray, values: Values, has_effect: Callable[[Variable], np.ndarray]
) -> Terms:
    """The papers add the log SD for each deviation, and have no prior for a value that has no effect.

    Both are fixed in the search for a mode. They are not in a posterior, where the objective is therefore no density.
    """
    deviations = {shocks_name(s): s for _, s, _ in spec.sections() if isinstance(s, Deviations | AgeDeviations)}
    penalties = space.prior_penalties(x)
    parts = {part: np.zeros(()) for part in NOT_DATA}
    for variable in space.free:
        counts = has_effect(variable)
        terms = np.where(counts, 0.0, -penalties[variable.name])
        if spec.fitting.log_sd_terms and (own := deviations.get(variable.name)) and own.sd:
            log_sds = np.log(values.at_free_shocks(own, values(own.sd)))
            terms = terms + counts * log_sds * values.ramp_at_free_shocks(own)
        part = _part_of(variable.name)
        parts[part] = parts[part] + terms.sum(axis=-1)
    return parts


def _part_of(variable: str) -> str:
    return "recruitment" if variable == RECRUITMENT_SHOCKS else "priors"
