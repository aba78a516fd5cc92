"""The `combine` command."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from yearclass.cli import options, output
from yearclass.errors import InputError
from yearclass.files import require_writable


def register(commands: Any) -> None:
    parser = options.command(commands, combine)
    parser.add_argument("fits", nargs="+", metavar="FIT", help="saved posteriors of one stock")
    parser.add_argument("--out", required=True, metavar="FILE.nc", help="save the ensemble, with its members whole")
    parser.add_argument(
        "--weights", default="equal", help="equal (the default), stacking, or one for each fit, such as 0.7,0.3"
    )
    options.add_interval(parser)


def combine(arguments: Namespace) -> int:
    """Mix several posteriors into one ensemble, which other commands take as they take a fit."""
    require_writable(arguments.out)
    if Path(arguments.out).resolve() in {Path(path).resolve() for path in arguments.fits}:
        raise InputError(f"--out {arguments.out}: the ensemble would replace this fit. Name another file.")

    from yearclass import ensemble

    made = ensemble.combine(options.opened_fits(arguments.fits), arguments.weights)
    output.save(made, Path(arguments.out))
    output.show_fit(made, arguments)
    return options.exit_status(made.converged)
