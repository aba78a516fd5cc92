"""Work at many points of a problem's space: a chunk of them at a time, on every core."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from yearclass.cores import side_by_side
from yearclass.model.problem import Problem
from yearclass.observations.concentrated import Rng
from yearclass.progress import track

Result = TypeVar("Result")
_MOST_THREADS = 4  # each holds a chunk's arrays


def chunks_with_streams(problem: Problem, x: np.ndarray, rng: Rng) -> list[tuple[np.ndarray, Rng]]:
    """Each chunk of rows has a random stream of its own, so that the order of the work changes nothing."""
    chunks = list(problem.chunks(x))
    streams = rng.spawn(len(chunks)) if rng else [None] * len(chunks)
    return list(zip(chunks, streams, strict=True))


def by_chunk(
    function: Callable[[np.ndarray, Rng], Result], problem: Problem, x: np.ndarray, rng: Rng, label: str | None = None
) -> list[Result]:
    """Progress is shown if there is a `label`."""
    chunks = chunks_with_streams(problem, x, rng)
    threads = 1 if problem.extension else _MOST_THREADS  # a user's compiled graph has one working memory
    results = []
    with track(str(label), len(x), show=bool(label), minor=True) as update:
        for result in side_by_side(lambda pair: function(*pair), chunks, threads):
            results.append(result)
            update(sum(len(chunk) for chunk, _ in chunks[: len(results)]))
    return results
