"""The commands that make or read a model folder."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from yearclass.cli import options, output
from yearclass.files import require_new


def register(commands: Any) -> None:
    parser = options.command(commands, new)
    parser.add_argument("folder", metavar="DIR", help="a new or empty folder")
    parser.add_argument("--from", dest="source", required=True, metavar="NAME", help="a bundled assessment")
    options.add_model(options.command(commands, check))
    parser = options.command(commands, simulate)
    options.add_model(parser)
    parser.add_argument("--out", required=True, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--from", dest="source", metavar="FIT", help="take the truth from this fit's mode")
    parser.add_argument("--exact", action="store_true", help="no noise and no deviations; the sigmas are fixed")
    options.add_seed(parser)
    options.add_backend(parser)


def new(arguments: Namespace) -> None:
    """Make an editable copy of a bundled assessment."""
    from yearclass.spec.folder import copy_bundled

    copy_bundled(arguments.source, arguments.folder)
    report_folder(arguments, arguments.folder, [])


def check(arguments: Namespace) -> None:
    """Read and validate a model and its data, and say what was read."""
    import pandas as pd

    found = options.assessment(arguments).check()
    if arguments.json:
        output.print_json(found)
        return
    (first, last), (youngest, oldest) = found["years"], found["ages"]
    output.say(
        found["name"]
        + (f" ({found['scenario']})" if found["scenario"] else "")
        + ": simulated data" * found["simulated"],
        f"Years {first} to {last}. Ages {youngest} to {oldest}{'+' * found['plus_group']}. Sexes: {', '.join(found['sexes'])}. "
        f"Areas: {', '.join(found['areas'])}. Catch equation: {found['catch_equation'].title()}. Free parameters: {found['n_parameters']}.",
        "",
    )
    sources = [
        row | {"years": " to ".join(map(str, row["years"])), "total": f"{row['total']:,.8g}"}
        for row in found["sources"]
    ]
    output.print_table(pd.DataFrame(sources))
    output.print_table(pd.DataFrame([row | {"by": ", ".join(row["by"])} for row in found["parameters"]]))
    output.say(*found["notes"])
    output.warn(found["warnings"])


def simulate(arguments: Namespace) -> None:
    """Write a model folder with simulated data, and truth.csv."""
    from yearclass.inference.fit import open_fit

    require_new(arguments.out)
    assessment, truth = options.assessment(arguments), open_fit(arguments.source) if arguments.source else None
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
