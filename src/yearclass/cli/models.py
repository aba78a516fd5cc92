"""The commands that make or read a model folder."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from yearclass.cli import options, output
from yearclass.files import require_new

_STARTER = "catch_and_index"


def register(commands: Any) -> None:
    parser = options.command(commands, new)
    parser.add_argument("folder", metavar="DIR", help="a new or empty folder")
    parser.add_argument(
        "--from", dest="source", default=_STARTER, metavar="NAME", help=f"a bundled model (default: {_STARTER})"
    )
    options.add_model(options.command(commands, check))
    parser = options.command(commands, simulate)
    options.add_model(parser)
    parser.add_argument("--out", required=True, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--from", dest="source", metavar="FIT", help="take the truth from this fit's mode")
    parser.add_argument("--exact", action="store_true", help="no noise and no deviations; the sigmas are fixed")
    options.add_seed(parser)
    options.add_backend(parser)


def new(arguments: Namespace) -> None:
    """Make a model folder to edit: the starter for catch and an index, or a bundled assessment."""
    from yearclass.modelfile.folder import copy_bundled

    copy_bundled(arguments.source, arguments.folder)
    report_folder(arguments, arguments.folder, [])


def check(arguments: Namespace) -> None:
    """Read and validate a model and its data, and say what was read."""
    found = options.assessment(arguments).check()
    if arguments.json:
        output.print_json(found)
    else:
        _print_overview(found)


def _print_overview(found: dict[str, Any]) -> None:
    import pandas as pd

    from yearclass.observations import kind_of
    from yearclass.report.overview import overview_heading

    output.say(*overview_heading(found), "")
    sources = pd.DataFrame(found["sources"]).rename(columns={"observations": "n"})
    sources["years"] = [f"{start} to {end}" for start, end in sources["years"]]
    totals = zip(sources["data"], sources["total"], strict=True)
    sources["total"] = [f"{total:,.10g}" if kind_of(kind).is_additive else "" for kind, total in totals]
    output.print_table(sources)
    parameters = pd.DataFrame([row | {"by": ", ".join(row["by"])} for row in found["parameters"]])
    is_estimated = (parameters["free"] > 0) | (parameters["setting"] == "concentrated")
    estimated = parameters[is_estimated].rename(columns={"name": "estimated", "setting": "prior"})
    fixed = parameters[~is_estimated].drop(columns="free").rename(columns={"name": "fixed", "setting": "value"})
    for table in (estimated, fixed.assign(value=fixed["value"].str.removeprefix("fixed at "))):
        if len(table):
            output.print_table(table if table["by"].ne("").any() else table.drop(columns="by"))
    output.say(*(f"Note: {note}." for note in found["notes"]))
    output.warn(found["warnings"])
    count = len(found["warnings"])
    output.say(f"No faults. Warnings: {count or 'none'}. Free parameters: {found['n_parameters']}.")


def simulate(arguments: Namespace) -> None:
    """Write a model folder with simulated data, and truth.csv."""
    from yearclass.opening import open_fit

    require_new(arguments.out)
    assessment = options.assessment(arguments)
    truth = open_fit(arguments.source) if arguments.source else None
    made = assessment.simulate(
        seed=arguments.seed, truth=truth, exact=arguments.exact, backend=arguments.backend, progress=True
    )
    made.save(arguments.out)
    report_folder(arguments, arguments.out, made._notes)


def report_folder(arguments: Namespace, folder: str, notes: list[str]) -> None:
    files = sorted(path.name for path in Path(folder).iterdir())
    if arguments.json:
        output.print_json({"folder": folder, "files": files, "notes": notes})
    else:
        output.say(*notes, f"Wrote {', '.join(files)} in {folder}.", f"Next: yearclass check {folder}")
