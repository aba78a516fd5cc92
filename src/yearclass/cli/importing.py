"""The command that turns another tool's input file into a model folder."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from yearclass import importers
from yearclass.cli import options, output
from yearclass.files import new_folder


def register(commands: Any) -> None:
    parser = options.command(commands, import_file, "import")
    parser.add_argument("file", metavar="FILE.dat", help=importers.ACCEPTED)
    parser.add_argument("--out", required=True, metavar="DIR", help="a new or empty folder")


def import_file(arguments: Namespace) -> None:
    """Turn another tool's input file into a model folder, and list what was not carried over."""
    from dataclasses import replace

    from yearclass.assessment import Assessment
    from yearclass.modelfile.description import open_model

    imported = importers.translated(Path(arguments.file))
    with new_folder(arguments.out) as scratch:
        imported.write_into(scratch)
        # Read back before it is put in place, so that a folder which cannot be fitted is never left behind.
        model = replace(open_model(scratch), origin=f"{imported.source} as imported")
        found = Assessment(model.describe()).check()
    totals = {source["fleet"]: source["total"] for source in found["sources"] if source["data"] == "catch"}
    files = sorted(path.name for path in Path(arguments.out).iterdir())
    warnings = [*imported.warnings, *found["warnings"]]
    if arguments.json:
        about = {"catch_totals": totals, "not_carried_over": imported.not_carried_over, "warnings": warnings}
        output.print_json({"folder": arguments.out, "files": files, **about})
        return
    output.say(
        f"{imported.source}: {found['years'][0]} to {found['years'][1]}, ages 1 to {found['ages'][1]}+, "
        f"{found['n_parameters']} free parameters.",
        *(f'Total catch of "{fleet}": {total:,.10g}' for fleet, total in totals.items()),
        "",
        "Not carried over, or changed:",
        *(f"- {note}" for note in imported.not_carried_over),
        "",
    )
    output.warn(warnings)
    output.say(f"Wrote {', '.join(files)} in {arguments.out}.", f"Next: yearclass check {arguments.out}")
