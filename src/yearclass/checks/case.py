"""A fit under diagnosis: the options, and the work that several checks share."""

import copy
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from yearclass.advice.fits import thinned
from yearclass.checks.refits import Peel, Refitter
from yearclass.components.likelihoods import Multinomial
from yearclass.inference.fit import Fit
from yearclass.inference.pointwise import log_likelihoods
from yearclass.model.problem import Problem
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.sources.composition import CompositionSource

DRAWS = 1000  # the most at which the model is evaluated again
FEWEST_DRAWS = 100  # for importance sampling


@dataclass
class Case:
    fit: Fit
    refitter: Refitter
    refit: bool
    peel_count: int
    profile: str | Mapping[str, Sequence[float]]

    @property
    def problem(self) -> Problem:
        return self.fit.problem

    def rng(self, purpose: str) -> np.random.Generator:
        """One stream a purpose, so that a result does not depend on which other checks ran."""
        return np.random.default_rng([self.refitter.seed, zlib.crc32(purpose.encode())])

    @cached_property
    def sources(self) -> dict[str, Source]:
        """Those that count in the fit. A multinomial's weight is folded into its size, which is the same model."""
        found = {}
        for name, source in self.problem.sources.items():
            weights = self.problem.weights(name)
            if isinstance(source, CompositionSource) and type(source.likelihood) is Multinomial:
                source = copy.copy(source)
                source.data = source.data | {"size": source.data["size"] * weights, "weight": np.ones_like(weights)}
            if weights.any():
                found[name] = source
        return found

    @cached_property
    def draws(self) -> dict[str, Fitted]:
        """Each source at evenly thinned posterior draws, or at the mode alone."""
        rng = self.rng("draws") if self.fit.kind == "posterior" else None
        return fitted_at(self.problem, thinned(self.fit.points(), DRAWS), rng)

    @cached_property
    def central(self) -> dict[str, Fitted]:
        """Each source's expected values and spread: at the mode, or their posterior means."""
        return {name: combined([fitted], lambda parts: parts[0].mean(axis=0)) for name, fitted in self.draws.items()}

    @cached_property
    def peels(self) -> list[Peel]:
        return self.refitter.peels(self.peel_count)


def pointwise(fit: Fit) -> dict[str, np.ndarray]:
    """A posterior's weighted log-likelihoods by source, over (draw, observation): those saved, or else new ones."""
    if "log_likelihood" not in fit.groups:
        return log_likelihoods(fit.problem, fit.points(), np.random.default_rng([fit.settings["seed"], 6]))
    saved = fit.groups["log_likelihood"]
    return {name: saved[name].to_numpy().reshape(-1, len(source.rows)) for name, source in fit.problem.sources.items()}


def fitted_at(problem: Problem, x: np.ndarray, rng: np.random.Generator | None) -> dict[str, Fitted]:
    """Each source at each row of `x`. Every array has that leading axis, and the spread one value an observation."""
    pieces: dict[str, list[Fitted]] = {name: [] for name in problem.sources}
    for chunk in problem.chunks(x):
        for name, fitted in problem.at(chunk, rng).fitted.items():
            shape = (len(chunk), *problem.sources[name].observed.shape)
            spread = None if fitted.spread is None else np.broadcast_to(fitted.spread, shape[:2])
            expected, terms = np.broadcast_to(fitted.expected, shape), np.broadcast_to(fitted.terms, shape[:2])
            pieces[name].append(Fitted(expected, spread, terms, {}))
    return {name: combined(chunks, np.concatenate) for name, chunks in pieces.items()}


def combined(pieces: list[Fitted], how: Callable[[Any], np.ndarray]) -> Fitted:
    """Applies `how` to the pieces' expected values, to their spreads if they have any, and to their terms."""
    expected, spread, terms, _ = zip(*pieces, strict=True)
    return Fitted(how(expected), None if spread[0] is None else how(spread), how(terms), {})
