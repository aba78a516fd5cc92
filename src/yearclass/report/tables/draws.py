"""What all tables share: the model at a few hundred draws, intervals over them, and joining several fits."""

import itertools
import weakref
from collections.abc import Callable, Iterable, Iterator
from statistics import NormalDist
from typing import Any, Protocol

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.errors import quoted
from yearclass.inference import summaries
from yearclass.inference.mixture import Assessed, Mixture, Subjects, with_members
from yearclass.inference.result import FitResult, thinned
from yearclass.inputs.labels import period_text
from yearclass.model.many_points import by_chunk
from yearclass.model.problem import Evaluation
from yearclass.report.meanings import reference, share_at_cap

DRAWS = 400  # for whatever a fit does not store, such as curves and fitted values
_MOST_CELLS, _FEWEST_DRAWS = 30_000_000, 60  # a very large model gets fewer draws, since their arrays are kept

_evaluations: weakref.WeakKeyDictionary[FitResult, list[tuple[int, Evaluation]]] = weakref.WeakKeyDictionary()


class TableFunction(Protocol):
    __name__: str

    def __call__(self, fits: Subjects, *, interval: float = 0.9) -> pd.DataFrame: ...


Pieces = Callable[[FitResult, float], Iterable[pd.DataFrame]]
MixedPieces = Callable[[Mixture, float], Iterable[pd.DataFrame]]


class Expanded(dict[str, Assessed]):
    """By label, with the members of each ensemble after it already."""

    @classmethod
    def of(cls, fits: Subjects) -> "Expanded":
        return fits if isinstance(fits, cls) else cls(with_members(fits))


def table(pieces: Pieces, of_mixture: MixedPieces = lambda mixture, interval: ()) -> TableFunction:
    """A public table, from a function that yields the rows of one fit, and any that yields those of an ensemble."""

    def joined(fits: Subjects, *, interval: float = 0.9) -> pd.DataFrame:
        summaries.tails(interval)
        frames = []
        for label, fit in Expanded.of(fits).items():
            own = of_mixture(fit, interval) if isinstance(fit, Mixture) else pieces(fit, interval)
            frames += [marked(frame, label, fit) for frame in own]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["fit"])

    joined.__name__ = joined.__qualname__ = pieces.__name__
    joined.__doc__, joined.__module__ = pieces.__doc__, pieces.__module__
    return joined


def table_with(of_mixture: MixedPieces) -> Callable[[Pieces], TableFunction]:
    return lambda pieces: table(pieces, of_mixture)


def marked(frame: pd.DataFrame, label: str, fit: Assessed) -> pd.DataFrame:
    """Each row says which fit it is from, and whether that can be trusted. A check may use these names too."""
    frame = frame.rename(columns={name: f"own_{name}" for name in ("fit", "simulated", "converged")})
    frame = frame.assign(fit=label, simulated=fit.simulated, converged=fit.converged)
    if isinstance(fit, Mixture):
        frame = frame.assign(unconverged_members=quoted(fit.unconverged))
    return frame[["fit", *frame.columns.drop("fit")]]


def stored(fit: FitResult, name: str) -> np.ndarray:
    """A saved variable, with one leading axis: every draw, or the best optimum."""
    values = fit.groups[fit.kind][name].to_numpy()
    return values[:1] if fit.kind == "mode" else values.reshape(-1, *values.shape[2:])


def middle(fit: FitResult, name: str) -> float:
    return float(np.median(stored(fit, name)))


def f_msy_by_year(fit: FitResult) -> np.ndarray:
    """By draw and year. It differs between years only with areas, or with deviations in selectivity."""
    if "f_msy_series" in fit.groups[fit.kind]:
        return stored(fit, "f_msy_series")
    return np.broadcast_to(stored(fit, "f_msy")[:, None], stored(fit, "f").shape)


def kobe_ratios(fit: FitResult) -> dict[str, np.ndarray]:
    """By draw and year."""
    return {
        "ssb_ratio": stored(fit, "ssb") / (stored(fit, "ssb_msy")[:, None] + ar.TINY),
        "f_ratio": stored(fit, "f") / (f_msy_by_year(fit) + ar.TINY),
    }


def reference_marks(fit: FitResult) -> dict[str, Any]:
    """The columns that say what a table's reference points rest on."""
    marks = {"reference": reference(fit), "at_cap": share_at_cap(fit, "f_msy")}
    span = fit.description.spec.reference_points.recruitment_years
    return marks | ({"recruitment_years": period_text(*span)} if span else {})


def gathered(fit: FitResult, value: Callable[..., Any], *arguments: Any, axes: int = 5) -> np.ndarray:
    """`value(evaluation, *arguments)` at each thinned draw, along a first axis. The value has `axes` of its own."""
    found = []
    for count, evaluation in _evaluated(fit):
        values = np.asarray(value(evaluation, *arguments))
        found.append(np.broadcast_to(values, (count, *values.shape[values.ndim - axes :])))
    return np.concatenate(found)


def band(draws: np.ndarray, interval: float) -> dict[str, np.ndarray]:
    """Flat columns, from values along a first axis. One point alone has no interval."""
    flat = draws.reshape(len(draws), -1)
    estimate, lower, upper = np.quantile(flat, [0.5, *summaries.tails(interval).values()], axis=0)
    if len(draws) == 1:
        lower = upper = np.full_like(estimate, np.nan)
    return {"estimate": estimate, "lower": lower, "upper": upper}


def normal_reach(interval: float) -> float:
    """How many SDs a normal interval reaches either side."""
    return NormalDist().inv_cdf((1 + interval) / 2)


def by_area_and_sex(fit: FitResult, values: np.ndarray) -> Iterator[tuple[dict[str, str], tuple[Any, ...]]]:
    """The labels of each area and sex that `values` tells apart, and the index that picks it out."""
    axes = fit.problem.axes
    areas = axes.area if values.shape[ar.AREA] > 1 else ("all",)
    sexes = axes.sex if values.shape[ar.SEX] > 1 else ("both",)
    for (a, area), (s, sex) in itertools.product(enumerate(areas), enumerate(sexes)):
        yield {"area": area, "sex": sex}, (..., 0, a, s, slice(None))


def _evaluated(fit: FitResult) -> list[tuple[int, Evaluation]]:
    if fit not in _evaluations:
        problem = fit.problem
        # A posterior's concentrated q and sigma are drawn, so that intervals include their uncertainty.
        rng = np.random.default_rng(fit.settings.seed) if fit.kind == "posterior" else None
        affordable = max(_MOST_CELLS // problem.cells(), _FEWEST_DRAWS)
        points = thinned(fit.points(), min(DRAWS, affordable))
        _evaluations[fit] = by_chunk(lambda chunk, rng: (len(chunk), problem.at(chunk, rng)), problem, points, rng)
    return _evaluations[fit]
