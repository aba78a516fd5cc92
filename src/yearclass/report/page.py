"""The report: one HTML file that needs nothing else."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jinja2
import pandas as pd
import tomli_w

from yearclass import __version__
from yearclass.advice import Projection, project
from yearclass.advice.fits import Fits, labelled
from yearclass.checks import CheckResult, diagnose
from yearclass.checks.result import verdict_table
from yearclass.errors import InputError
from yearclass.files import require_writable, write_text
from yearclass.inference import summaries
from yearclass.inference.fit import Fit
from yearclass.report import export, figures, markup, status
from yearclass.report.figures import policies
from yearclass.report.tables.draws import marked

Checks = Mapping[str, CheckResult]
_MOST_ROWS = 100  # of a check's table
SECTIONS = {
    "Data": (figures.coverage, figures.catch),
    "The stock": (
        figures.ssb,
        figures.depletion,
        figures.exploitable_biomass,
        figures.fishing_mortality,
        figures.recruitment,
        figures.recruitment_deviations,
        figures.kobe,
        figures.yield_curve,
        figures.stock_recruit,
    ),
    "Selectivity and growth": (figures.selectivity, figures.selectivity_by_year, figures.growth),
    "Fits to the data": (
        figures.index_fits,
        figures.index_residuals,
        figures.sex_ratio_fits,
        figures.average_compositions,
        figures.composition_residuals,
        figures.composition_fits,
    ),
    "Priors": (figures.priors,),
}


class Subject(NamedTuple):
    """One fit of the report, with what was made from it."""

    label: str
    fit: Fit
    checks: Checks
    projection: Projection | InputError | None  # the error says why the usual policies could not be projected


def write_report(
    fits: Fits,
    path: str | Path,
    *,
    checks: Checks | Sequence[Checks] | Literal[False] | None = None,
    projection: Projection | Sequence[Projection] | Literal[False] | None = None,
    interval: float = 0.9,
    tables: str | Path | None = None,
) -> None:
    """Write the report on a fit, or the comparison of a list of fits or of a mapping from labels to fits.

    `checks` is what `diagnose` returns, and `projection` what `project` returns, or a list of either with one for
    each fit. By default they are the checks that need no refit, and the usual policies. False leaves one out.
    `tables` is a folder for the report's tables as CSV files.
    """
    named = labelled(fits)
    summaries.tails(interval)
    require_writable(path)
    if tables is not None:
        export.require_safe(tables)
    subjects = list(_subjects(named, checks, projection, interval))
    found = {one.__name__: one.table(named, interval=interval) for part in SECTIONS.values() for one in part}
    sections = {
        title: [picture for one in part for picture in markup.pictures(one.plot, found[one.__name__], list(named))]
        for title, part in SECTIONS.items()
    }
    page = _template().render(
        title=subjects[0].label if len(named) == 1 else f"A comparison of {len(named)} fits",
        fits=[_about(subject, interval) for subject in subjects],
        key_quantities=markup.grid(status.key_quantities(named, interval)),
        sections={title: pictures for title, pictures in sections.items() if pictures},
        interval=status.share(interval),
        version=__version__,
    )
    if tables is not None:
        found["quantities"] = status.quantities(named, interval)
        export.write_tables(tables, found | _joined_tables(subjects, interval))
    write_text(path, markup.CONTROL.sub(" ", page))


def _template() -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("yearclass.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("report.html")


def _subjects(fits: Mapping[str, Fit], checks: Any, projections: Any, interval: float) -> Iterator[Subject]:
    checks = _one_each(checks, len(fits), "checks", _are_checks)
    projections = _one_each(projections, len(fits), "projection", lambda one: isinstance(one, Projection))
    for (label, fit), results, projection in zip(fits.items(), checks, projections, strict=True):
        if projection is None:
            try:
                projection = project(fit, interval=interval)
            except InputError as reason:
                projection = reason
        elif projection and not projection.fit.groups[projection.fit.kind].equals(fit.groups[fit.kind]):
            raise InputError(f'projection: the one given for "{label}" was made from another fit. Check their order.')
        yield Subject(label, fit, diagnose(fit, refit=False) if results is None else results or {}, projection or None)


def _are_checks(given: Any) -> bool:
    return isinstance(given, Mapping) and all(isinstance(check, CheckResult) for check in given.values())


def _one_each(given: Any, count: int, name: str, is_one: Any) -> list[Any]:
    if given is None or given is False:
        return [given] * count
    each = list(given) if isinstance(given, list | tuple) else [given]
    if len(each) != count or not all(map(is_one, each)):
        maker = "diagnose" if name == "checks" else "project"
        raise InputError(f"{name}: give what `{maker}` returns, once for each fit and in their order, or False.")
    return each


def _about(subject: Subject, interval: float) -> dict[str, Any]:
    """The parts of the page that each fit has to itself."""
    fit = subject.fit
    return {
        "label": subject.label,
        "converged": fit.converged,
        "simulated": fit.description.simulated,
        "description": fit.description.spec.description,
        "sentences": list(status.sentences(fit, interval)),
        "basis": status.basis(fit, interval),
        "warnings": status.warnings(fit, subject.checks),
        "checks": [_check(name, check) for name, check in subject.checks.items()],
        "advice": _advice(subject),
        "estimates": markup.grid(summaries.readable(fit, interval).reset_index()),
        "settings": markup.grid(_settings(fit)),
        "model": tomli_w.dumps(fit.description.document),
    }


def _check(name: str, check: CheckResult) -> dict[str, Any]:
    title, message, picture = status.check_title(name), check.message, None
    try:
        picture = markup.of_check(check, f"{title}. {message}")
    except Exception as error:  # as in `diagnose`, one broken check must not cost a panel the whole report
        message += f" Its figure could not be drawn: {error}"
    return {
        "title": title,
        "verdict": check.verdict,
        "message": message,
        "table": None if check.table.empty else markup.grid(check.table, _MOST_ROWS),
        "picture": picture,
    }


def _advice(subject: Subject) -> dict[str, list[Any]] | None:
    projection = subject.projection
    if projection is None:
        return None
    if isinstance(projection, InputError):
        return {
            "warnings": [f"This fit could not be projected. {projection}"],
            "tables": [],
            "notes": [],
            "pictures": [],
        }
    return {
        # The fit's own warnings open the page.
        "warnings": [warning for warning in projection.warnings if warning not in subject.fit.warnings],
        "tables": [markup.grid(table) for table in projection.readable()],
        "notes": [f"{projection.title}, seed {projection.settings['seed']}.", *projection.notes],
        "pictures": list(markup.pictures(policies.POLICIES, policies.futures(projection, subject.label))),
    }


def _settings(fit: Fit) -> pd.DataFrame:
    rows = {"scenario": fit.description.scenario} if fit.description.scenario else {}
    rows |= {key.replace("_", " "): str(value) for key, value in fit.settings.items() if key != "asked"}
    return pd.DataFrame((rows | fit.record["versions"]).items(), columns=["Setting or package", "Value or version"])


def _joined_tables(subjects: list[Subject], interval: float) -> dict[str, pd.DataFrame]:
    """The estimates, checks and advice of all the fits."""
    pieces: dict[str, list[pd.DataFrame]] = {}
    for label, fit, checks, projection in subjects:
        own = {"summary": fit.summary(interval).reset_index(), "checks": verdict_table(checks)}
        own |= {f"check_{check.name}": check.table for check in checks.values()}
        if isinstance(projection, Projection):
            own |= {"decision": projection.table(), "projection": projection.series()}
        for name, table in own.items():
            if not table.empty:
                pieces.setdefault(name, []).append(marked(table, label, fit))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in pieces.items()}
