"""The `report` command."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from yearclass.cli import advice, options, output
from yearclass.cli.diagnose import checks_document
from yearclass.errors import InputError
from yearclass.files import require_writable


def register(commands: Any) -> None:
    parser = options.command(commands, report)
    parser.add_argument("fits", nargs="+", metavar="FIT", help="a saved fit or ensemble; or several, to compare")
    parser.add_argument("--out", default="report.html", metavar="FILE.html", help="(default: report.html)")
    parser.add_argument("--tables", metavar="DIR", help="also write the report's tables here, as CSV")
    parser.add_argument("--refit", action="store_true", help="add the checks that fit the model again")
    parser.add_argument("--peels", type=int, metavar="N", help="with --refit: years to peel off (default: 5)")
    advice.add_policies(parser)
    options.add_interval(parser)
    parser.add_argument("--seed", type=int, help="one seed gives one result (default: 1; for checks, the fit's)")


def report(arguments: Namespace) -> int:
    """Write report.html from a saved fit, or compare several."""
    require_writable(arguments.out)
    if Path(arguments.out).resolve() in {Path(path).resolve() for path in arguments.fits}:
        raise InputError(f"--out {arguments.out}: the report would replace this fit. Name a file that ends in .html.")
    if arguments.peels is not None and not arguments.refit:
        raise InputError("--peels is for the checks that fit the model again. Add --refit, or leave it out.")

    from yearclass.report import export
    from yearclass.report.text import each_once
    from yearclass.review import diagnose, write_report

    if arguments.tables:
        export.require_safe(arguments.tables)
    fits = options.opened_fits(arguments.fits)
    projections = [advice.projection_from(fit, arguments) for fit in fits.values()]
    peels: dict[str, Any] = {} if arguments.peels is None else {"peels": arguments.peels}
    checks = [
        diagnose(fit, refit=arguments.refit, seed=arguments.seed, progress=True, **peels) for fit in fits.values()
    ]
    write_report(
        fits, arguments.out, checks=checks, projection=projections, interval=arguments.interval, tables=arguments.tables
    )
    if arguments.json:
        about = [
            {"label": label, "converged": fit.converged, "simulated": fit.simulated, "warnings": fit.warnings}
            | checks_document(fit, results)
            for (label, fit), results in zip(fits.items(), checks, strict=True)
        ]
        output.print_json({"report": arguments.out, "tables": arguments.tables, "fits": about})
    else:
        output.warn(each_once({label: fit.warnings for label, fit in fits.items()}))
        output.say(f"Wrote {arguments.out}" + (f", and its tables in {arguments.tables}" if arguments.tables else ""))
    return options.exit_status(all(fit.converged for fit in fits.values()))
