"""The weight of a catch that is recorded only in numbers at age: the sum of those times their weights."""

from dataclasses import replace

import numpy as np

from yearclass.arrays import TINY
from yearclass.errors import InputError
from yearclass.model.biology import Biology
from yearclass.model.catches import catch_from_rows, first_shares
from yearclass.model.problem import Problem
from yearclass.observations.seasons import seasons_of


def with_catches_weighed(problem: Problem) -> Problem:
    """The weights must be known before any fit."""
    fleets = [name for name, fleet in problem.spec.fleets.items() if fleet.has_catch_only_at_age]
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


def _weights_of_rows(problem: Problem, biology: Biology, fleet: str) -> list[float]:
    source = next(own for own in problem.at_age.values() if own.fleet == fleet and own.kind == "catch_at_age")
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
