"""A fit under diagnosis: the options, and the work that several checks share."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.checks.refits import Peel, Refitter
from yearclass.inference.pointwise import concentrated_rng, log_likelihoods
from yearclass.inference.result import FitResult, thinned
from yearclass.model.many_points import by_chunk
from yearclass.model.problem import Problem
from yearclass.observations.source import DataSource, Fitted

DRAWS = 1000  # the most at which the model is evaluated again
FEWEST_DRAWS = 100  # for importance sampling
_MOST_CHUNKS = 800  # of evaluations of the model, each of which takes up to a second or two
_MOST_CELLS = 20_000_000  # of the data, over all draws


@dataclass
class Case:
    fit: FitResult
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

    @property
    def sources(self) -> dict[str, DataSource]:
        """Those that count in the fit, with their weights in their errors."""
        return {name: source for name, (source, _) in self._at_draws.items()}

    @property
    def draws(self) -> dict[str, Fitted]:
        """Each of those at evenly thinned posterior draws, or at the mode alone."""
        return {name: fitted for name, (_, fitted) in self._at_draws.items()}

    @property
    def affordable_draws(self) -> int:
        """How many to hold at a time."""
        cells = sum(source.observed.size for source in self.problem.sources.values())
        return int(np.clip(_MOST_CELLS // max(cells, 1), FEWEST_DRAWS, DRAWS))

    def can_evaluate(self, points: int) -> bool:
        """Whether running the model at so many new points would take less than many minutes."""
        return points <= _MOST_CHUNKS * self.problem.chunk_size()

    def weighted_at(self, x: np.ndarray, rng: np.random.Generator | None) -> dict[str, tuple[DataSource, Fitted]]:
        fitted = fitted_at(self.problem, x, rng)
        counted = {name: own.without_unfitted(fitted[name]) for name, own in self.problem.counted_sources.items()}
        return {name: source.with_weight_in_errors(own) for name, (source, own) in counted.items()}

    @cached_property
    def central(self) -> dict[str, Fitted]:
        """Each source's expected values and dispersion: at the mode, or their posterior means."""
        return {name: combined([fitted], lambda parts: parts[0].mean(axis=0)) for name, fitted in self.draws.items()}

    @cached_property
    def peels(self) -> list[Peel]:
        return self.refitter.peels(self.peel_count)

    @cached_property
    def _at_draws(self) -> dict[str, tuple[DataSource, Fitted]]:
        rng = self.rng("draws") if self.fit.kind == "posterior" else None
        return self.weighted_at(thinned(self.fit.points(), self.affordable_draws), rng)


def pointwise(fit: FitResult) -> dict[str, np.ndarray]:
    """A posterior's weighted log-likelihoods by source, over (draw, observation): those saved, or else new ones."""
    if "log_likelihood" not in fit.groups:
        return log_likelihoods(fit.problem, fit.points(), concentrated_rng(fit.settings.seed))
    saved = fit.groups["log_likelihood"]
    names = [*fit.problem.sources, *fit.problem.added_observations]
    return {name: saved[name].to_numpy().reshape(-1, saved[name].shape[-1]) for name in names}


def fitted_at(problem: Problem, x: np.ndarray, rng: np.random.Generator | None) -> dict[str, Fitted]:
    """Each source at each row of `x`. Every array has that leading axis, and one value an observation or cell."""

    def of_one_chunk(chunk: np.ndarray, rng: np.random.Generator | None) -> dict[str, Fitted]:
        each = problem.at(chunk, rng).fitted.items()
        return {name: problem.sources[name].for_each_point(fitted, len(chunk)) for name, fitted in each}

    pieces = by_chunk(of_one_chunk, problem, x, rng)
    return {name: combined([piece[name] for piece in pieces], np.concatenate) for name in problem.sources}


def combined(pieces: list[Fitted], how: Callable[[Any], np.ndarray]) -> Fitted:
    """Applies `how` to the pieces' expected values, to their terms, and so on."""
    return ar.rebuild(pieces[0], map(how, zip(*map(ar.leaves, pieces), strict=True)))
