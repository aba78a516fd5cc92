"""Other tools' files: a reader for each, and a translation to a model folder. No other layer names those tools."""

from pathlib import Path
from typing import TYPE_CHECKING

from yearclass.errors import InputError

if TYPE_CHECKING:
    from yearclass.importers.imported import Imported

ACCEPTED = "an ASAP3 input file, the folder of a Stock Synthesis 3.30 model, or a folder of Lowestoft files"
ESTIMATES = "the .par file of a Stock Synthesis model"


def translated(path: Path, *, with_estimates: bool = True) -> "Imported":
    """Without its estimates, a model starts from its own starting values."""
    from yearclass.importers import asap, lowestoft, ss3  # not above, so that the command line starts quickly

    folder = path.parent if path.name.lower() in (ss3.STARTER, lowestoft.CATCH) else path
    if ss3.holds_model(folder):
        return ss3.translate(ss3.read_model(folder, with_estimates=with_estimates))
    if lowestoft.holds_model(folder):
        return lowestoft.translate(lowestoft.read_model(folder))
    if folder.is_dir():
        raise InputError(f"{folder}: this folder has no {ss3.STARTER} and no {lowestoft.CATCH}. Name {ACCEPTED}.")
    return asap.translate(asap.read_asap(path))
