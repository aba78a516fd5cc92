"""Printing. Users' text is never read as markup or as terminal codes."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import catch_warnings, simplefilter

if TYPE_CHECKING:
    import pandas as pd

    from yearclass.ensemble import Ensemble
    from yearclass.fit import Fit

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False, indent=1))


def say(*lines: str) -> None:
    for line in lines:
        print(_printable(line))


def tell(line: str) -> None:
    """On standard error, which leaves standard output to the result."""
    print(_CONTROL.sub(" ", line), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    say(*(f"Warning: {warning}" for warning in warnings))


def save(result: "Fit | Ensemble", path: Path, remark: str = "") -> Path:
    """Returns where it is, as `Fit.save` does."""
    with catch_warnings(record=True) as caught:
        simplefilter("always", UserWarning)
        saved = result.save(path)
    if saved != path:
        tell(f"Warning: {caught[-1].message}")
    tell(f"Saved {saved}{remark}")
    return saved


def print_table(table: "pd.DataFrame", *, index: bool = False) -> None:
    """Cells should already be text."""
    from yearclass.cli.layout import laid_out

    table = (table.reset_index() if index else table).map(lambda cell: _printable(str(cell)))
    for part in laid_out(table.rename(columns=lambda name: _printable(str(name)))):
        print(part, end="\n\n")


def show_fit(fit: "Fit | Ensemble", arguments: Namespace) -> None:
    if arguments.json:
        print_json(fit.to_dict(arguments.interval))
    elif fit.kind == "ensemble":
        _print_ensemble(fit, arguments.interval)
    else:
        print_fit(fit, arguments.interval)


def print_fit(fit: "Fit", interval: float = 0.9) -> None:
    from yearclass.report.sampling import discarded_runs
    from yearclass.report.summary import readable
    from yearclass.report.text import number

    document = fit.to_dict(interval)
    say(f"{fit.name}: {fit.kind}, {'converged' if fit.converged else 'NOT CONVERGED'}", "")
    print_table(readable(fit, interval), index=True)
    parts = ", ".join(
        f"{part} {value:.3f}" for part, value in document["objective"].items() if part != "total" and abs(value) > 1e-9
    )
    say(
        f"Objective at the mode: {document['objective']['total']:.3f} ({parts or 'no terms'}). "
        f"AIC {document['aic']:.2f}."
    )
    if len(document["modes"]) > 1:
        import pandas as pd

        rows = [
            {"optimum": position + 1, "objective": f"{mode['objective']:.3f}", "starts": mode["starts"]}
            | {
                name: number(mode["quantities"][name]["value"])
                for name in ("K", "ssb_last", "depletion", "msy", "f_msy")
            }
            for position, mode in enumerate(document["modes"])
        ]
        say("")
        print_table(pd.DataFrame(rows))
    if fit.kind == "posterior":
        settings = document["settings"]
        how = "from PyMC" if "sampler" in settings else f"target acceptance {settings['target_accept']:g}"
        say(
            f"{settings['chains']} chains of {settings['draws']:,} draws, {how}: {document['divergences']} divergences."
        )
        say(*discarded_runs(fit), _odds(fit))
    say(f"The last year is {fit.problem.last_year}. " + " ".join(document["notes"]))
    warn(fit.warnings)


def _print_ensemble(mixture: "Ensemble", interval: float) -> None:
    from yearclass.report import ensemble

    say(ensemble.title(mixture), "")
    print_table(ensemble.readable(mixture, interval), index=True)
    print_table(ensemble.members(mixture, interval))
    say("Between models: the share of the variance that lies between the members.", _odds(mixture))
    say(f"The last year is {mixture.lead.problem.last_year}. " + " ".join(ensemble.notes(mixture)))
    warn(mixture.warnings)


def _odds(fit: "Fit | Ensemble") -> str:
    from yearclass.inference.summaries import probabilities
    from yearclass.report.text import percent

    below, above = map(percent, probabilities(fit).values())
    return f"Probability that SSB is under SSB at MSY: {below}. That F is over FMSY: {above}."


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return _CONTROL.sub(" ", text).encode(encoding, "backslashreplace").decode(encoding)
