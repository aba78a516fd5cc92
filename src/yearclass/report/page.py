"""The report: one HTML file that needs nothing else."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import jinja2
import pandas as pd
import tomli_w

from yearclass import __version__
from yearclass.checks import CheckResult, diagnose
from yearclass.errors import InputError
from yearclass.files import require_writable, write_csv, write_text
from yearclass.inference import summaries
from yearclass.inference.fit import Fit
from yearclass.report import markup, status
from yearclass.report.figures import biology, compositions, data, parameters, stock
from yearclass.report.fits import Fits, labelled
from yearclass.style import narrow

Checks = Mapping[str, CheckResult]
SECTIONS = {
    "Data": (data.COVERAGE, data.CATCH),
    "The stock": (
        stock.SSB,
        stock.DEPLETION,
        stock.EXPLOITABLE_BIOMASS,
        stock.FISHING_MORTALITY,
        stock.RECRUITMENT,
        stock.RECRUITMENT_DEVIATIONS,
        stock.KOBE,
        stock.YIELD_CURVE,
        stock.STOCK_RECRUIT,
    ),
    "Selectivity and growth": (biology.SELECTIVITY, biology.SELECTIVITY_BY_YEAR, biology.GROWTH),
    "Fits to the data": (
        data.INDEX_FITS,
        data.INDEX_RESIDUALS,
        data.SEX_RATIO_FITS,
        compositions.AVERAGE_COMPOSITIONS,
        compositions.COMPOSITION_RESIDUALS,
        compositions.COMPOSITION_FITS,
    ),
    "Priors": (parameters.PRIORS,),
}


def write_report(
    fits: Fits,
    path: str | Path,
    *,
    checks: Checks | Sequence[Checks] | None = None,
    interval: float = 0.9,
    tables: str | Path | None = None,
) -> None:
    """Write the report on one fit, or the comparison of several."""
    named = labelled(fits)
    summaries.tails(interval)
    require_writable(path)
    if tables is not None:
        require_writable(tables, folder=True)
    results = _one_each(checks, named, "checks", Mapping) or [diagnose(fit, refit=False) for fit in named.values()]
    found = {plot.name: plot.table(named, interval=interval) for plots in SECTIONS.values() for plot in plots}
    sections = {
        title: [picture for plot in plots for picture in markup.pictures(plot, found[plot.name])]
        for title, plots in SECTIONS.items()
    }
    first = next(iter(named.values()))
    page = (
        _environment()
        .get_template("report.html")
        .render(
            title=first.name if len(named) == 1 else f"A comparison of {len(named)} fits",
            fits=[_about(*item, own, interval) for item, own in zip(named.items(), results, strict=True)],
            key_quantities=markup.grid(status.key_quantities(named, interval)),
            sections={title: pictures for title, pictures in sections.items() if pictures},
            interval=status.share(interval),
            version=__version__,
        )
    )
    write_text(path, markup.CONTROL.sub(" ", page))


def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("yearclass.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _one_each(given: Any, fits: Mapping[str, Fit], name: str, kind: type) -> list[Any] | None:
    if given is None:
        return None
    each = list(given) if isinstance(given, list | tuple) else [given]
    if len(each) != len(fits) or not all(isinstance(item, kind) for item in each):
        raise InputError(f"{name}: give one for each of the {len(fits)} fits, in their order, or leave it out.")
    return each


def _about(label: str, fit: Fit, checks: Checks, interval: float) -> dict[str, Any]:
    """The parts of the page that each fit has to itself."""
    return {
        "label": label,
        "kind": fit.kind,
        "converged": fit.converged,
        "description": fit.description.spec.description,
        "sentences": list(status.sentences(fit, interval)),
        "basis": status.basis(fit, interval),
        "warnings": status.warnings(fit, checks),
        "checks": list(_checks(checks)),
        "estimates": markup.grid(summaries.readable(fit, interval).reset_index()),
        "settings": markup.grid(_settings(fit)),
        "model": tomli_w.dumps(fit.description.document),
    }


def _checks(checks: Checks) -> Iterator[dict[str, Any]]:
    for name, check in checks.items():
        title = name.replace("_", " ").capitalize()
        with narrow():
            chart = check.figure()
        yield {
            "title": title,
            "verdict": check.verdict,
            "message": check.message,
            "table": None if check.table.empty else markup.grid(check.table),
            "picture": chart and markup.picture(chart, "", "", f"{title}. {check.message}"),
        }


def _settings(fit: Fit) -> pd.DataFrame:
    rows = {"scenario": fit.description.scenario} if fit.description.scenario else {}
    rows |= {key.replace("_", " "): str(value) for key, value in fit.settings.items() if key != "asked"}
    return pd.DataFrame((rows | fit.record["versions"]).items(), columns=["Setting or package", "Value or version"])
