"""Printing. Users' text is never read as markup or as terminal codes."""

import json
import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from yearclass.fit import Fit

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_NUMERIC = re.compile(r"[-+]?[\d,.]+(e[-+]?\d+)?%?|fixed|held|capped|")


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


def print_table(table: "pd.DataFrame", *, index: bool = False) -> None:
    """Cells should already be text. Columns of numbers are set to the right, and are never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = (table.reset_index() if index else table).map(lambda cell: _printable(str(cell)))
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    least = 0
    for name, cells in table.items():
        numeric = all(_NUMERIC.fullmatch(cell) for cell in cells)
        word = max(len(word) for cell in (str(name), *cells) for word in ["", *cell.split()])
        shown.add_column(
            Text(_printable(str(name))), justify="right" if numeric else "left", overflow="fold", min_width=word
        )
        least += word + 2
    for row in table.itertuples(index=False):
        shown.add_row(*map(Text, row))
    console = Console(highlight=False)
    console.width = max(console.width if console.is_terminal else 200, least)
    with console.capture() as captured:
        console.print(shown)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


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
        settings, odds = document["settings"], document["probabilities"]
        how = "from PyMC" if "sampler" in settings else f"target acceptance {settings['target_accept']:g}"
        say(
            f"{settings['chains']} chains of {settings['draws']:,} draws, {how}: {document['divergences']} divergences."
        )
        say(*discarded_runs(fit))
        say(
            f"Probability that SSB is under SSB at MSY: {odds['ssb_below_ssb_msy']:.1%}. That F is over FMSY: "
            f"{odds['f_above_f_msy']:.1%}."
        )
    say(f"The last year is {fit.problem.last_year}. " + " ".join(document["notes"]))
    warn(fit.warnings)


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return _CONTROL.sub(" ", text).encode(encoding, "backslashreplace").decode(encoding)
