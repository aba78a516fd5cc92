"""Closed-loop evaluation: fitted draws stand for the truth, and a procedure sees only data simulated from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from yearclass.advice.fits import Fits, labelled
from yearclass.advice.monitoring import Monitoring, what_to_keep
from yearclass.advice.outlook import Outlook, by_future
from yearclass.advice.paths import Paths, measured
from yearclass.advice.performance import Performance, Run
from yearclass.advice.procedures import Procedure, named_procedure
from yearclass.advice.projection import (
    MAX_FUTURES,
    MAX_YEARS,
    MODE_WARNING,
    criteria_for,
    fishing_notes,
    require_room,
)
from yearclass.advice.records import Archive, Observations
from yearclass.advice.recruits import Variability
from yearclass.advice.refit import Refit
from yearclass.advice.words import distinct, number, require_given, several
from yearclass.errors import InputError, require_whole
from yearclass.inference import summaries
from yearclass.inference.fit import Fit
from yearclass.progress import track

USUAL = ("constant", "target", "slope")
_DRAWS, _RECRUITS, _TAKING, _DATA = range(4)  # each has random numbers of its own


@dataclass(frozen=True)
class Schedule:
    years: int
    cycle: int
    lag: int
    implementation_sd: float

    @property
    def decisions(self) -> range:
        return range(0, self.years, self.cycle)


def mse(
    fits: Fits,
    *,
    procedures: Any = USUAL,
    years: int = 30,
    futures: int = 500,
    refit_futures: int = 50,
    cycle: int = 3,
    lag: int = 1,
    implementation_sd: float = 0.1,
    limit: float | str = 0.2,
    shares: Mapping[str, float] | None = None,
    share_years: Any = None,
    recruitment_sd: float | None = None,
    recruitment_rho: float | None = None,
    interval: float = 0.9,
    seed: int = 1,
    progress: bool = False,
) -> Performance:
    """Test management procedures against the draws of one fit or several, which share the futures equally.

    `procedures` is a list, or a dict by label. Each is text such as "slope,gain=2", or a function that takes
    `Observations` and returns a catch. That catch stands for `cycle` years. The catch of year Y is set from data up to
    Y - 1 - `lag`, and taken with a lognormal error. The procedure "refit" meets only the first `refit_futures`.
    """
    named = labelled(fits)
    fits = list(named.values())
    _require_one_stock(fits)
    require_given(years=years, futures=futures, refit_futures=refit_futures, cycle=cycle, lag=lag, seed=seed)
    require_whole(
        years=(years, 1, MAX_YEARS),
        futures=(futures, 2 * len(fits), MAX_FUTURES),
        refit_futures=(refit_futures, 2 * len(fits), MAX_FUTURES),
        cycle=(cycle, 1, MAX_YEARS),
        lag=(lag, 0, MAX_YEARS),
        seed=(seed, 0, 2**63 - 1),
    )
    require_room(years, futures)
    summaries.tails(interval)
    schedule = Schedule(years, cycle, lag, number(implementation_sd, "implementation-sd", 0, 3))
    criteria, variability = (
        criteria_for(fits[0], years, limit),
        Variability.checked(False, recruitment_sd, recruitment_rho),
    )
    chosen = _procedures(procedures, fits)
    runs: dict[str, dict[str, Run]] = {label: {} for label in chosen}
    notes, warnings = [], []
    for position, (name, fit) in enumerate(named.items()):
        worlds: dict[int, World] = {}
        for label, procedure in chosen.items():
            total = min(futures, refit_futures) if isinstance(procedure, Refit) else futures
            count = len(range(position, total, len(fits)))
            if count not in worlds:
                worlds[count] = World(fit, count, schedule, variability, [seed, 8, position], shares, share_years)
            with track(f'Testing "{label}" on {name}', count * len(schedule.decisions), show=progress) as update:
                runs[label][name] = worlds[count].run(label, procedure, update)
        outlook, prefix = worlds[max(worlds)].outlook, f"{name}: " * (len(fits) > 1)
        own = [*fit.warnings, *[MODE_WARNING] * (fit.kind == "mode"), *variability.warnings(fit.problem)]
        warnings += [prefix + warning for warning in own]
        own = [*summaries.notes(fit.problem.spec), *variability.notes(fit.problem, outlook.end.recruitment)]
        own += fishing_notes(outlook)
        notes += [prefix + note for note in (*own, *_data_notes(fit, worlds[max(worlds)].archive))]
    settings = vars(schedule) | {"futures": futures, "interval": interval, "seed": seed}
    return Performance(named, runs, criteria, settings, warnings, notes)


class World:
    """One fit's futures. A smaller world with the same seed holds the first futures of a larger one."""

    def __init__(
        self,
        fit: Fit,
        count: int,
        schedule: Schedule,
        variability: Variability,
        seed: list[int],
        shares: Mapping[str, float] | None = None,
        share_years: Any = None,
    ) -> None:
        self.count, self.schedule, self.seed, points = count, schedule, seed, fit.points()
        if fit.kind == "posterior":
            points = points[np.resize(np.random.default_rng([*seed, _DRAWS]).permutation(len(points)), count)]
        self.outlook = Outlook(fit.problem, points, shares=shares, share_years=share_years, extra=what_to_keep)
        self.archive = Archive(fit.problem)
        self.monitoring = Monitoring(self.outlook, self.archive, count)
        self.recruitment = variability.multipliers(fit.problem, self.outlook.end.recruitment, self._shocks(_RECRUITS))
        sd = schedule.implementation_sd
        self.overrun = np.exp(sd * self._shocks(_TAKING) - sd**2 / 2)

    def run(self, label: str, procedure: Procedure, update: Callable[[int], None] = lambda done: None) -> Run:
        """Cycle by cycle over all futures, so that a procedure that refits compiles once for each length of data."""
        outlook, schedule, count = self.outlook, self.schedule, self.count
        state, advice = outlook.end.state, np.zeros((schedule.years + 1, count))
        memories: list[dict[str, Any]] = [{} for _ in range(count)]
        observed = {
            name: np.zeros((count, schedule.years, len(series.template)))
            for name, series in self.archive.series.items()
            if len(series.template)
        }
        years, failures = [], 0
        for position in range(schedule.years + 1):
            if position in schedule.decisions:
                known = max(position - schedule.lag, 0)
                for future, memory in enumerate(memories):
                    # Copies, since a view would lead to the later years and to the other futures.
                    seen = {name: values[future, :known].copy() for name, values in observed.items()}
                    data = Observations(self.archive, seen, advice[:position, future].copy(), memory)
                    what, previous = f'procedure "{label}", for {data.year}', data.previous
                    catch = procedure(data)
                    failures += catch is None
                    advice[position:, future] = previous if catch is None else number(catch, what)
                    update(position // schedule.cycle * count + future + 1)
            now = outlook.conditions(self.recruitment[position])
            year = outlook.take(state, now, by_future(advice[position] * self.overrun[position]))
            state = year.following
            years.append(measured(outlook, year, count, index=False))
            if position < schedule.decisions[-1] - schedule.lag:
                for name, values in self.monitoring.observe(year.stock, [*self.seed, _DATA, position]).items():
                    observed[name][:, position] = values
        paths = Paths.of(years)
        kept = {name: paths.series[name] for name in ("ssb", "depletion", "catch", "f_over_f_msy", "ssb_over_ssb_msy")}
        return Run(Paths(kept | {"advice": advice[:-1]}, {}, paths.short), count * len(schedule.decisions), failures)

    def _shocks(self, purpose: int) -> np.ndarray:
        return np.random.default_rng([*self.seed, purpose]).standard_normal((self.count, self.schedule.years + 1)).T


def _require_one_stock(fits: Sequence[Fit]) -> None:
    ends = [(fit.problem.last_year, fit.problem.spec.units.biomass) for fit in fits]
    for fit, (year, unit) in zip(fits, ends, strict=True):
        if (year, unit) != ends[0]:
            raise InputError(
                f"{fit.name} ends in {year}, with biomass in {unit}, but {fits[0].name} in {ends[0][0]}, with biomass "
                f"in {ends[0][1]}. Give fits of one stock that end in one year."
            )


def _procedures(given: Any, fits: Sequence[Fit]) -> dict[str, Procedure]:
    is_labelled = isinstance(given, Mapping)
    named = [named_procedure(one, fits[0]) for one in several(given.values() if is_labelled else given)]
    if not named:
        raise InputError(f"There is no procedure to test. Give one or more, such as {', '.join(USUAL)} or refit.")
    if any(isinstance(procedure, Refit) for _, procedure in named):
        for fit in fits[1:]:
            if fit.description.tables.keys() != fits[0].description.tables.keys():
                raise InputError(
                    f"refit uses the model of {fits[0].name} throughout, but {fit.name} reads other files. "
                    "Test it on one of them at a time."
                )
    labels = distinct(map(str, given) if is_labelled else (label for label, _ in named))
    return dict(zip(labels, (procedure for _, procedure in named), strict=True))


def _data_notes(fit: Fit, archive: Archive) -> list[str]:
    sources = [source for source in fit.problem.sources.values() if source.part != "catch"]
    going = [source for source in sources if len(archive.series[source.name].template)]
    found = [f"Each year adds: {', '.join(['catch', *(source.label for source in going)])}."]
    if stopped := [source.label for source in sources if source not in going]:
        found.append(f"With no recent observation, these are taken to have stopped: {', '.join(stopped)}.")
    if stand_ins := [source.label for source in going if not source.proper]:
        found.append(f"Draws of {', '.join(stand_ins)} are approximate, since that likelihood is not a density.")
    return found
