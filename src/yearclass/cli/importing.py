"""The command that turns another tool's model into a model folder."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yearclass import importers
from yearclass.cli import options, output
from yearclass.errors import joined
from yearclass.files import new_folder, require_new

if TYPE_CHECKING:
    from yearclass.importers.imported import Compared, Imported
    from yearclass.modelfile.description import Description


def register(commands: Any) -> None:
    parser = options.command(commands, import_file, "import")
    parser.add_argument("file", metavar="PATH", help=importers.ACCEPTED)
    parser.add_argument("--out", required=True, metavar="DIR", help="a new or empty folder")
    parser.add_argument(
        "--no-estimates", action="store_true", help=f"start from the model's own values, not {importers.ESTIMATES}"
    )


def import_file(arguments: Namespace) -> None:
    """Turn another tool's model into a model folder, and list what was not carried over."""
    from dataclasses import replace

    from yearclass.assessment import Assessment
    from yearclass.importers.imported import Comparison
    from yearclass.json_values import plain
    from yearclass.modelfile.description import open_model

    require_new(arguments.out)
    imported = importers.translated(Path(arguments.file), with_estimates=not arguments.no_estimates)
    with new_folder(arguments.out) as scratch:
        imported.write_into(scratch)
        # Read back before it is put in place, so that a folder which cannot be fitted is never left behind.
        model = replace(open_model(scratch), origin=f"{imported.source} as imported")
        description = model.describe()
        found = Assessment(description).check()
        comparison = imported.compare(partial(evaluated, description)) if imported.compare else Comparison([], [])
    totals = {source["fleet"]: source["total"] for source in found["sources"] if source["data"] == "catch"}
    files = sorted(path.name for path in Path(arguments.out).iterdir())
    warnings = [*_differences(imported, comparison.rows), *comparison.notes, *imported.warnings, *found["warnings"]]
    if arguments.json:
        about = {"catch_totals": totals, "not_carried_over": imported.not_carried_over, "warnings": warnings}
        if comparison.rows:
            about["comparison"] = plain([row._asdict() for row in comparison.rows])
        output.print_json({"folder": arguments.out, "files": files, **about})
        return
    (first_year, last_year), (youngest, oldest) = found["years"], found["ages"]
    output.say(
        f"{imported.source}: {first_year} to {last_year}, ages {youngest} to {oldest}{'+' * found['plus_group']}, "
        f"{found['n_parameters']} free parameters.",
        *(f'Total catch of "{fleet}": {total:,.10g}' for fleet, total in totals.items()),
        "",
        "Not carried over, or changed:",
        *(f"- {note}" for note in imported.not_carried_over),
        "",
    )
    if comparison.rows:
        _print_comparison(imported, comparison.rows)
    output.warn(warnings)
    output.say(f"Wrote {', '.join(files)} in {arguments.out}.", f"Next: yearclass check {arguments.out}")


def evaluated(description: "Description", changes: Mapping[str, Any]) -> dict[str, Any]:
    from yearclass.assessment import Assessment
    from yearclass.modelfile.overrides import merged

    return Assessment(description.with_document(merged(description.document, changes))).evaluate().to_dict()


def _differences(imported: "Imported", comparison: "list[Compared]") -> list[str]:
    names = [row.name for row in comparison if not row.agrees]
    if not names:
        return []
    return [
        f"At the same estimates, these differ from the results of {imported.tool}: {joined(names, 8)}. "
        "Check that those results are of these very files. Do not rely on the import until you know the cause."
    ]


def _print_comparison(imported: "Imported", comparison: "list[Compared]") -> None:
    import pandas as pd

    rows = [(row.name, f"{row.theirs:,.7g}", f"{row.ours:,.7g}", "yes" if row.agrees else "NO") for row in comparison]
    output.print_table(pd.DataFrame(rows, columns=["At the same estimates", imported.tool, "yearclass", "agree"]))
