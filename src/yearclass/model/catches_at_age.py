"""The weight of a catch that is recorded only in numbers at age: the sum of those times their weights."""

from dataclasses import replace

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, FISHING_SEASON, FLEET, SEASON, SEX, TINY
from yearclass.errors import InputError
from yearclass.model.biology import Biology
from yearclass.model.catches import catch_from_rows, first_shares
from yearclass.model.history import History
from yearclass.model.problem import Problem
from yearclass.observations.at_age import CatchAtAgeSource
from yearclass.observations.seasons import seasons_of


def with_catches_weighed(problem: Problem) -> Problem:
    """The weights must be known before any fit."""
    fleets = only_at_age(problem)
    if not fleets:
        return problem
    biology = Biology(problem.spec, problem.values(problem.space.stated(problem.space.start)))
    catches, catch = dict(problem.catches), problem.data["catch"].copy()
    for name in fleets:
        _require_known_weights(problem, biology, name)
        rows = catches[name].rows.assign(catch=_weights_of_rows(problem, biology, name))
        catches[name] = catches[name]._replace(rows=rows)
        position = problem.spec.placements[name].fishery
        catch[:, position, :, 0] = catch_from_rows(rows, rows["catch"].to_numpy(), problem.axes)
    return replace(problem, catches=catches, data=problem.data | {"catch": catch, "first_shares": first_shares(catch)})


def only_at_age(problem: Problem) -> dict[str, CatchAtAgeSource]:
    """By fishery, for those that have no other catch."""
    sources = (source for source in problem.sources.values() if isinstance(source, CatchAtAgeSource))
    return {source.fleet: source for source in sources if problem.spec.fleets[source.fleet].has_catch_only_at_age}


def unsampled_catch(problem: Problem, past: History) -> np.ndarray:
    """The model's weight of what their tables leave blank, laid out as `data["catch"]` is."""
    found = np.zeros(problem.data["catch"].shape)
    for fleet, source in only_at_age(problem).items():
        weight = ar.total(source.weight_as_recorded(past.stock, past.values) * source.is_blank, SEX, AGE)
        is_own = np.arange(found.shape[FLEET]).reshape(-1, 1, 1, 1) == problem.spec.placements[fleet].fishery
        found = found + is_own * ar.swapped(weight, SEASON, FISHING_SEASON) * problem.data["fished"]
    return found


def has_gaps(problem: Problem) -> bool:
    """Whether a fishery's table leaves blank any of its own ages, where it fished."""
    for fleet, source in only_at_age(problem).items():
        is_fished = ar.part(problem.data["fished"], FLEET, problem.spec.placements[fleet].fishery or 0) > 0
        is_of_table = np.isin(problem.axes.age, source.ages)
        if (source.is_blank & is_of_table & ar.swapped(is_fished, SEASON, FISHING_SEASON)).any():
            return True
    return False


def _weights_of_rows(problem: Problem, biology: Biology, fleet: str) -> list[float]:
    source = only_at_age(problem)[fleet]
    selection = biology.gear(problem.spec.fleets[fleet]).selection
    kept = selection.retained + TINY
    by_age = (selection.catch_weight + TINY * biology.weight) / kept
    # The model divides a cell between any seasons, sexes and ages that it pools.
    past = problem.history(problem.space.stated(problem.space.start))
    caught = past.stock.sampled(fleet) * kept
    weight = source.observed * source.in_cells(caught * by_age) / source.in_cells(caught)
    cells, rows = source.rows.assign(season=source.coverage.seasons), problem.catches[fleet].rows
    seasons = seasons_of(rows) * (len(problem.axes.season) > 1)
    return [
        float(np.sum(weight[(cells["year"] == year) & (cells["area"] == area) & (cells["season"] == season)]))
        for year, area, season in zip(rows["year"], rows["area"], seasons, strict=True)
    ]


def _require_known_weights(problem: Problem, biology: Biology, name: str) -> None:
    spec, fleet = problem.spec, problem.spec.fleets[name]
    weight = fleet.weight or spec.weight
    curves = [weight, spec.growth] if spec.growth and biology.on_length(weight) else [weight]
    is_estimated = any(one.prior or one.deviations for curve in curves for one in curve.parameters())
    if is_estimated or any(map(biology.on_length, fleet.gear_curves)):
        raise InputError(
            f'{problem.description.origin}: fleet "{name}" has only a catch_at_age, whose weight would change with '
            "the fit. Give it a fixed weight at age and a selectivity on age, or a catch table too."
        )
