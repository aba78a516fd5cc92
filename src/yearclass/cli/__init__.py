"""The command line: argument parsing and printing only. Each command imports what it needs when it runs."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence

from yearclass.cli import advice, combine, diagnose, fitting, importing, models, report, studies
from yearclass.errors import InputError
from yearclass.version import __version__

_COMMAND_GROUPS = (fitting, models, importing, diagnose, combine, advice, report, studies)
_OBJECTS_A_COLLECTION = 50_000


def as_program(argv: Sequence[str] | None = None) -> int:
    """`main` in a process of its own. Python's usual garbage collection would take a tenth of a short run."""
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    status = main(argv)
    gc.freeze()  # so that none is searched on the way out
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status 0 is success, 2 bad input, and 3 a fit that did not converge."""
    parser = argparse.ArgumentParser(
        prog="yearclass",
        description="Bayesian age-structured fish stock assessment.",
        epilog="Start with: yearclass run carpenter --out out",
    )
    parser.add_argument("--version", action="version", version=f"yearclass {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in _COMMAND_GROUPS:
        group.register(commands)
    arguments = parser.parse_args(argv)
    try:
        return arguments.command(arguments) or 0
    except InputError as error:
        print(f"error: {error}".replace("\n", "\nerror: "), file=sys.stderr)
        return 2
    except MemoryError:
        print("error: out of memory. Use fewer draws, years or length classes.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Whatever was saved is whole, and other output is left as it was.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
