"""Warnings of settings that do less, or more, than they may seem to."""

from collections.abc import Iterator

import numpy as np

from yearclass.components.parameters import Deviations
from yearclass.components.section import key_path
from yearclass.errors import joined
from yearclass.model.biology import Biology
from yearclass.model.problem import Problem
from yearclass.model.shocks import shared_by_sizes


def overlooked(problem: Problem) -> Iterator[str]:
    yield from _shared_deviations(problem)
    yield from _timings(problem)
    yield from _unseen_fishing(problem)
    yield from _last_multipliers(problem)
    spec = problem.spec
    if spec.reference_points.median_curve and not spec.recruitment.deviations.bias_correction:
        yield (
            "reference_points.median_curve changes nothing: with no bias_correction in the recruitment deviations, "
            "the curve is the median already."
        )


def _shared_deviations(problem: Problem) -> Iterator[str]:
    for path, section, owner in problem.spec.sections():
        if isinstance(section, Deviations) and (axis := shared_by_sizes(section, owner, problem.variables)):
            yield (
                f"{key_path(path)}: one series is shared by all {axis}s, and moves them together, any fixed ones too. "
                f'For a series at each {axis}, add by = "{axis}" to the deviations. To keep it, give them a by '
                f"without {axis}, such as by = []."
            )


def _last_multipliers(problem: Problem) -> Iterator[str]:
    values = problem.values(problem.space.stated(problem.space.start + 0.01))  # so that none is one by chance
    for source in problem.at_age.values():
        if multiplier := getattr(source.settings, "multiplier", None):
            is_last = source.rows["year"].to_numpy() == problem.last_year
            if np.any((source.at_cells(values(multiplier)) != 1) & is_last):
                yield (
                    f'The catch of fleet "{source.fleet}" has a multiplier in {problem.last_year}. Yields and the '
                    "catches of a projection are what dies, and so are not in the units of the recorded catch, from "
                    "which a limit on change starts."
                )


def _timings(problem: Problem) -> Iterator[str]:
    spec = problem.spec
    biology = Biology(spec, problem.values(problem.space.stated(problem.space.start)))
    for name, fleet in spec.fleets.items():
        if fleet.timing is None:
            continue
        if fleet.timing < 0:
            yield (
                f'The timing of fleet "{name}" is {fleet.timing:.3g}, before the year starts. '
                "Its fish are worked back from the start of the year, at that year's mortality."
            )
        has_chosen = "own_key" in fleet.model_fields_set
        uses_key = biology.uses_key(fleet)
        if fleet.own_key and not uses_key:
            yield f'own_key changes nothing for fleet "{name}": nothing of it goes through a key from ages to lengths.'
        classes = spec.length_classes
        has_chosen = has_chosen or bool(classes and classes.keys_a_year)
        season, passed = spec.calendar.moment(fleet.timing)
        if classes and uses_key and not (has_chosen or fleet.is_fishery) and passed != round(classes.timing, 12):
            shared = np.ravel(spec.calendar.times(classes.timing))[season]
            yield (
                f'Fleet "{name}" has a timing of {fleet.timing:g}, but its lengths are those of the shared key, at '
                f"{shared:g} of the year. Give it own_key = true for a key at its own timing, or own_key = "
                "false to keep that."
            )


def _unseen_fishing(problem: Problem) -> Iterator[str]:
    """Effort, and the F of bycatch, act in seasons and areas that the fleet's data may never cover."""
    fleets = {name: fleet for name, fleet in problem.spec.fleets.items() if fleet.effort or fleet.bycatch}
    if not fleets:
        return
    axes, stock = problem.axes, problem.history(problem.space.stated(problem.space.start)).stock
    for name, fleet in fleets.items():
        sources = [source for source in problem.sources.values() if source.fleet == name and source.measures_fishing]
        if not sources:
            continue
        is_seen = np.any([source.seasons_and_areas() for source in sources], axis=0)
        is_fished = (stock.fishing(name) > 0).any(axis=(0, 3, 4))
        for axis, other_axis in (("season", 1), ("area", 0)):
            is_unseen = is_fished.any(axis=other_axis) & ~is_seen.any(axis=other_axis)
            if unseen := [str(label) for label in np.compress(is_unseen, axes.labels(axis))]:
                key = "effort" if fleet.effort else "F"
                yield (
                    f'Fleet "{name}" has {key} in {axis} {joined(unseen)}, where its data show no fishing. '
                    f"It kills fish there all the same. Give its {key} by {axis}, with 0 where it does not fish."
                )
