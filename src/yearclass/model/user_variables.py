"""The free variables of a user's graph, as variables of ours. Draws from their priors give each a scale."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from yearclass.components.priors import Prior
from yearclass.model.drawn_prior import PROBABILITIES, DrawnPrior, is_fair_sample
from yearclass.model.space import Space
from yearclass.model.user_graph import Free, UserGraph
from yearclass.model.variables import Variable

_FAR = 7.0  # how far a variable is moved, on the sampler's scale, to see whether it is an SD
_NORMAL_SCORES = np.array([NormalDist().inv_cdf(p) for p in PROBABILITIES.clip(1e-4, 1 - 1e-4)])


def variables_of(graph: UserGraph, draws: int) -> tuple[Variable, ...]:
    drawn = graph.prior_draws(graph.start, draws, seed=0)
    governed = {parent.key: list(_deviations_of(graph, parent)) for parent in graph.free}
    unsure = set(graph.read)  # the inputs whose marginal prior these draws do not show
    variables = []
    for free in graph.free:
        start, usable = graph.start[free.key], drawn[free.key][np.isfinite(drawn[free.key]).all(axis=1)]
        is_drawn = is_fair_sample(drawn[free.key])
        if not is_drawn or unsure.intersection(graph.parents(free)):
            unsure.add(free.key)
        knots = np.quantile(usable, PROBABILITIES, axis=0).T if is_drawn else _knots_around(free, start)
        if free.is_uniform:
            knots = free.lower[:, None] + (free.upper - free.lower)[:, None] * PROBABILITIES
        prior = DrawnPrior(free.lower, free.upper, free.logged, knots, free.key not in unsure, free.is_uniform)
        variables.append(
            Variable(
                free.key,
                free.dims,
                values=np.zeros(start.size),
                free=np.arange(start.size),
                prior=prior,
                start=start,
                is_deviation=any(free.key in deviations for deviations in governed.values()),
                is_hyperparameter=bool(governed[free.key]),
            )
        )
    return tuple(variables)


def _knots_around(free: Free, start: np.ndarray) -> np.ndarray:
    """For a prior that cannot be drawn from: as if it were normal, with an SD of one or of the start's size."""
    reach = np.maximum(np.abs(start), 1.0)[:, None] * _NORMAL_SCORES
    room = np.where(_NORMAL_SCORES < 0, (start - free.lower)[:, None], (free.upper - start)[:, None])
    return start[:, None] + reach / (1 + np.abs(reach) / np.maximum(room, 1e-12))


def _deviations_of(graph: UserGraph, parent: Free) -> Iterator[str]:
    """The variables whose prior it can squeeze to a point that stays put, as an SD does. A joint mode would do so."""

    def peak(child: Free, step: float) -> tuple[np.ndarray, float]:
        inputs = graph.start | {parent.key: _moved(parent, graph.start[parent.key], step)}
        centre = graph.centre(child, inputs)
        return centre, graph.terms(inputs | {child.key: centre})[child.name].sum()

    for child in graph.free:
        if parent.key in graph.parents(child) and not child.is_imputed:
            for step in (-_FAR, _FAR):
                (centre, height), (next_centre, next_height) = peak(child, step), peak(child, 2 * step)
                stays_put = np.allclose(centre, next_centre, rtol=0.01, atol=0.01 if child.logged else 1e-12)
                if stays_put and next_height > height + 1:
                    yield child.key
                    break


def _moved(free: Free, start: np.ndarray, step: float) -> np.ndarray:
    space = Space([Variable(free.key, free.dims, start, np.arange(start.size), Prior(free.lower, free.upper, False))])
    return space.constrain(space.unconstrain(start) + step)[0]
