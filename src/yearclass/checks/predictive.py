"""Do data drawn from the prior, and from the fitted model, look like the real data?"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.checks.case import DRAWS, FEWEST_DRAWS, Case
from yearclass.checks.finding import CannotRun, Finding, adjusted_table, records, verdict_of
from yearclass.observations.composition import CompositionSource
from yearclass.observations.source import DataSource, Fitted

TESTS = ("scatter", "means", "drift", "shape", "prior_level")


class Bands(NamedTuple):
    """A source's single numbers, and the 5%, 50% and 95% points of those drawn, by (point, observation)."""

    source: DataSource
    observed: np.ndarray
    prior: np.ndarray
    fitted: np.ndarray


@dataclass(frozen=True, eq=False)
class Predictions(Finding):
    adjusted_p: pd.DataFrame  # with the rows of `table`, and one column a test
    bands: list[Bands]
    tests_prior: bool


def check(case: Case) -> Predictions:
    if not case.sources:
        raise CannotRun("The model has no observations to predict.")
    rng = case.rng("predictive")
    count = max(DRAWS, 250 * len(case.sources))  # enough for the least p-value to survive adjustment
    in_turns = np.array_split(np.arange(count), -(-count // case.affordable_draws))
    tests_prior = case.can_evaluate(count)
    from_prior = _drawn_from_prior(case, in_turns if tests_prior else [np.arange(FEWEST_DRAWS)], rng)
    rows, tests, bands = [], [], []
    for name, source in case.sources.items():
        drawn, p = _drawn_and_tested(source, case.draws[name], in_turns, rng)
        drawn_from_prior, observed = from_prior[name], source.summarise(source.observed)
        if source.sets_f and case.fit.kind == "mode":
            p.pop("drift", None)  # a mode's F all but matches each catch, and leaves a smooth trace of residual
        tests.append(p | {"prior_level": _level_test(source, observed, drawn_from_prior) if tests_prior else np.nan})
        own = Bands(source, observed, _band(drawn_from_prior), _band(drawn))
        bands.append(own)
        coverage = {"prior_coverage": _coverage(observed, own.prior), "coverage": _coverage(observed, own.fitted)}
        rows.append({"source": source.label, "n": len(observed)} | coverage)
    p_values = pd.DataFrame(tests, columns=TESTS)
    adjusted_p = adjusted_table(p_values)
    table = pd.DataFrame(rows).join(p_values.add_prefix("p_"))
    table["approximate"] = [not source.is_density for source in case.sources.values()]
    table["adjusted_p"] = adjusted_p.min(axis=1)
    values = {"min_adjusted_p": table["adjusted_p"].min(), "given": case.fit.kind, "sources": records(table, "source")}
    return Predictions(verdict_of(table["adjusted_p"]), values, table, adjusted_p, bands, tests_prior)


def discrepancies(source: DataSource, observed: np.ndarray, fitted: Fitted) -> dict[str, np.ndarray]:
    """Measures of misfit, one value a draw. Larger is worse."""
    z = source.summary_residuals(observed, fitted)
    series = source.series().values()
    squares = (z**2).sum(axis=-1)
    found = {"scatter": squares}
    earlier, later = np.concatenate([[positions[:-1], positions[1:]] for positions in series], axis=1)
    if len(earlier) > 1:
        found["drift"] = (z[:, earlier] * z[:, later]).sum(axis=-1) / squares
    if isinstance(source, CompositionSource):
        size = source.effective_size(fitted)[..., None]
        fish, expected = size * observed, size * fitted.expected
        found["means"] = squares
        found["scatter"] = _freeman_tukey(fish, expected).sum(axis=-1)
        found["shape"] = sum(_freeman_tukey(fish[:, own].sum(axis=1), expected[:, own].sum(axis=1)) for own in series)
    return found


def _freeman_tukey(fish: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """A distance over the cells that a lone fish in a rare bin cannot dominate."""
    return ((np.sqrt(fish) - np.sqrt(expected)) ** 2).sum(axis=-1)


def _drawn_from_prior(case: Case, in_turns: list[np.ndarray], rng: np.random.Generator) -> dict[str, np.ndarray]:
    """By source, one number for each draw and observation."""
    found: dict[str, list[np.ndarray]] = {name: [] for name in case.sources}
    for turn in in_turns:
        for name, (source, fitted) in case.weighted_at(case.problem.space.draw(rng, len(turn)), rng).items():
            found[name].append(source.summarise(source.draw(fitted.at_points(_usable(fitted)), rng)))
    return {name: np.concatenate(parts) for name, parts in found.items()}


def _drawn_and_tested(
    source: DataSource, at_draws: Fitted, in_turns: list[np.ndarray], rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, float]]:
    """One number for each draw and observation, and the p-value of each measure of misfit."""
    summaries, as_extreme = [], []
    for turn in in_turns:
        fitted = at_draws.at_points(turn % len(at_draws.terms))
        drawn = source.draw(fitted, rng)
        of_real, of_drawn = discrepancies(source, source.observed, fitted), discrepancies(source, drawn, fitted)
        summaries.append(source.summarise(drawn))
        as_extreme.append(pd.DataFrame({test: of_drawn[test] >= of_real[test] for test in of_real}))
    return np.concatenate(summaries), {str(test): _tail(own) for test, own in pd.concat(as_extreme).items()}


def _band(drawn: np.ndarray) -> np.ndarray:
    return np.quantile(drawn, [0.05, 0.5, 0.95], axis=0)


def _coverage(observed: np.ndarray, band: np.ndarray) -> float:
    return ((band[0] <= observed) & (observed <= band[-1])).mean()


def _usable(fitted: Fitted) -> np.ndarray:
    """A wide prior can give a stock whose predictions overflow."""
    return np.isfinite(fitted.terms).all(axis=-1)


def _tail(as_extreme: np.ndarray | pd.Series) -> float:
    return (1 + as_extreme.sum()) / (1 + len(as_extreme))


def _level_test(source: DataSource, observed: np.ndarray, drawn: np.ndarray) -> float:
    """Two-sided, for the median observation. A concentrated q matches any level, which leaves nothing to test."""
    if source.matches_any_level:
        return np.nan
    level, levels = np.median(observed), np.median(drawn, axis=-1)
    return min(1.0, 2 * _tail(levels >= level), 2 * _tail(levels <= level))
