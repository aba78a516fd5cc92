"""The report: one HTML file that needs nothing else."""

from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
import tomli_w

from yearclass.errors import InputError
from yearclass.files import write_text
from yearclass.inference import summaries
from yearclass.inference.mixture import Assessed, Mixture
from yearclass.inference.result import FitResult
from yearclass.report import ensemble, export, figures, markup, status
from yearclass.report.checks.result import CheckResult, Checks, check_title, own_message, verdict_table
from yearclass.report.figures import policies
from yearclass.report.figures.data import OTHER_FITS, TOTAL_CATCH
from yearclass.report.figures.plot import Figure
from yearclass.report.fleets import FleetLine, fleet_lines
from yearclass.report.projection import Projection
from yearclass.report.summary import readable
from yearclass.report.tables.data import other_fits, total_catch
from yearclass.report.tables.draws import Expanded, marked
from yearclass.report.warnings import warnings_of
from yearclass.version import __version__

_MOST_ROWS = 100  # of a check's table
_MOST_PANELS = 12  # a figure with more is folded away until the reader opens it
_MOST_FLEETS = 10  # with more, each fleet has its figures to itself, folded away
_MOST_MEMBERS = 8  # with more, an ensemble's page has only the figures that show its mixture
_OF_A_MIXTURE = (figures.ssb, figures.depletion, figures.fishing_mortality, figures.recruitment, figures.kobe)
SECTIONS = {
    "Data": (figures.coverage, TOTAL_CATCH.of(total_catch), figures.catch, figures.landings),
    "The stock": (
        figures.ssb,
        figures.depletion,
        figures.ssb_by_area,
        figures.movement,
        figures.exploitable_biomass,
        figures.fishing_mortality,
        figures.f_at_age,
        figures.numbers_at_age,
        figures.process_error,
        figures.recruitment,
        figures.recruitment_deviations,
        figures.kobe,
        figures.yield_curve,
        figures.stock_recruit,
    ),
    "Selectivity and growth": (figures.selectivity, figures.selectivity_by_year, figures.retention, figures.growth),
    "Fits to the data": (
        figures.index_fits,
        figures.index_residuals,
        figures.at_age_residuals,
        figures.at_age_fits,
        figures.discard_fits,
        figures.sex_ratio_fits,
        OTHER_FITS.of(other_fits),
        figures.size_at_age_fits,
        figures.age_at_length_fits,
        figures.age_at_length_by_year,
        figures.average_compositions,
        figures.composition_residuals,
        figures.composition_fits,
    ),
    "Priors": (figures.priors,),
}


class Checked(NamedTuple):
    label: str
    fit: FitResult
    checks: Checks


class Subject(NamedTuple):
    """One fit or ensemble of the report, with what was made from it."""

    label: str
    fit: Assessed
    members: list[Checked]  # a fit is its own only one
    projection: Projection | InputError | None  # the error says why the usual policies could not be projected


class Gallery(NamedTuple):
    shown: list[markup.Picture]
    folded: list[list[markup.Picture]]  # by figure


class FleetPart(NamedTuple):
    line: FleetLine
    pictures: list[markup.Picture]


def write_page(subjects: list[Subject], path: str | Path, interval: float, tables: str | Path | None) -> None:
    """`tables` is a folder for the page's tables as CSV files."""
    named = {subject.label: subject.fit for subject in subjects}
    members = [member for subject in subjects for member in subject.members]
    every = Expanded.of(named)
    has_many_members = len(members) - len(subjects) >= _MOST_MEMBERS
    parts = {"The stock": _OF_A_MIXTURE} if has_many_members else SECTIONS
    found = {one.__name__: one.table(every, interval=interval) for part in parts.values() for one in part}
    by_fleet = [] if has_many_members else _by_fleet(every, found)
    sections = {}
    for title, part in parts.items():
        shown = [one for one in part if not (by_fleet and _is_of_fleets(one, found))]
        sections[title] = _gallery([list(markup.pictures(one.plot, found[one.__name__], list(every))) for one in shown])
    page = _template().render(
        title=subjects[0].label if len(named) == 1 else f"A comparison of {len(named)} fits",
        fits=[_about(subject, interval) for subject in subjects],
        members=[_about_member(member, interval) for member in members],
        key_quantities=markup.grid(status.key_quantities(named, interval)),
        sections={title: gallery for title, gallery in sections.items() if any(gallery)},
        fleets=by_fleet,
        interval=status.share(interval),
        version=__version__,
    )
    if tables is not None:
        found["quantities"] = status.quantities(every, interval)
        export.write_tables(tables, found | _joined_tables(subjects, interval))
    write_text(path, markup.CONTROL.sub(" ", page))


def _by_fleet(named: Expanded, found: dict[str, pd.DataFrame]) -> list[FleetPart]:
    """None unless there are many fleets."""
    fits = [fit for fit in named.values() if isinstance(fit, FitResult)]
    lines = {line.name: line for fit in reversed(fits) for line in fleet_lines(fit)}
    if len(lines) <= _MOST_FLEETS:
        return []
    of_fleets = [one for part in SECTIONS.values() for one in part if _is_of_fleets(one, found)]
    parts = []
    for name, line in lines.items():
        pictures: list[markup.Picture] = []
        for one in of_fleets:
            table = found[one.__name__]
            pictures += markup.pictures(one.plot, table[table["fleet"] == name], list(named))
        parts.append(FleetPart(line, pictures))
    return parts


def _is_of_fleets(figure: Figure, found: dict[str, pd.DataFrame]) -> bool:
    return "fleet" in found[figure.__name__] and figure is not figures.coverage


def _gallery(by_figure: list[list[markup.Picture]]) -> Gallery:
    gallery = Gallery([], [])
    for pictures in by_figure:
        if len(pictures) > _MOST_PANELS or any(picture.is_long for picture in pictures):
            gallery.folded.append(pictures)
        else:
            gallery.shown.extend(pictures)
    return gallery


def _template() -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("yearclass.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("report.html")


def _about(subject: Subject, interval: float) -> dict[str, Any]:
    """The parts of the page that each fit or ensemble has to itself."""
    fit = subject.fit
    is_ensemble = isinstance(fit, Mixture)
    return {
        "label": subject.label,
        "converged": fit.converged,
        "simulated": fit.simulated,
        "description": "" if is_ensemble else fit.lead.description.spec.description,
        "sentences": list(status.sentences(fit, interval)),
        "basis": status.basis(fit, interval),
        "warnings": status.warnings(fit, {member.label: member.checks for member in subject.members}),
        "advice": _advice(subject),
        "mixture": _about_mixture(fit, interval) if isinstance(fit, Mixture) else None,
    }


def _about_mixture(mixture: Mixture, interval: float) -> dict[str, Any]:
    return {
        "members": markup.grid(ensemble.members(mixture, interval)),
        "estimates": markup.grid(ensemble.readable(mixture, interval).reset_index()),
    }


def _about_member(member: Checked, interval: float) -> dict[str, Any]:
    return {
        "label": member.label,
        "converged": member.fit.converged,
        "checks": [_check(name, check) for name, check in member.checks.items()],
        "estimates": markup.grid(readable(member.fit, interval).reset_index()),
        "settings": markup.grid(_settings(member.fit)),
        "model": tomli_w.dumps(member.fit.description.document),
    }


def _check(name: str, check: CheckResult) -> dict[str, Any]:
    title, message, picture = check_title(name), own_message(check), None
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
    options = projection.result.options
    futures = policies.futures(projection.series(), options.interval, subject.label, projection.fit)
    return {
        # The fit's own warnings open the page.
        "warnings": [warning for warning in projection.warnings if warning not in warnings_of(subject.fit)],
        "tables": [markup.grid(table) for table in projection.readable()],
        "notes": [f"{projection.title}, seed {options.seed}.", *projection.notes],
        "pictures": list(markup.pictures(policies.POLICIES, futures)),
    }


def _settings(fit: FitResult) -> pd.DataFrame:
    rows = {"scenario": fit.description.scenario} if fit.description.scenario else {}
    rows |= {
        key.replace("_", " "): str(value)
        for key, value in fit.settings.as_dict().items()
        if key != "asked" and pd.notna(value)
    }
    return pd.DataFrame((rows | fit.record.versions).items(), columns=["Setting or package", "Value or version"])


def _joined_tables(subjects: list[Subject], interval: float) -> dict[str, pd.DataFrame]:
    """The estimates, checks and advice of all the fits."""
    pieces: dict[str, list[pd.DataFrame]] = {}

    def add(label: str, fit: Assessed, tables: dict[str, pd.DataFrame]) -> None:
        for name, table in tables.items():
            if not table.empty:
                pieces.setdefault(name, []).append(marked(table, label, fit))

    for label, fit, members, projection in subjects:
        if isinstance(fit, Mixture):
            weights = pd.DataFrame(fit.weights.items(), columns=["member", "weight"])
            add(label, fit, {"summary": summaries.table(fit, interval).reset_index(), "members": weights})
        for own_label, member, checks in members:
            own = {"summary": summaries.table(member, interval).reset_index(), "checks": verdict_table(checks)}
            add(own_label, member, own | {f"check_{check.name}": check.table for check in checks.values()})
        if isinstance(projection, Projection):
            add(label, fit, {"decision": projection.table(), "projection": projection.series()})
            if isinstance(fit, Mixture):
                add(label, fit, {"decision_by_member": projection.table(by_member=True)})
    return {name: pd.concat(tables, ignore_index=True) for name, tables in pieces.items()}
