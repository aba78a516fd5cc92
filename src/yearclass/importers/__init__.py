"""Other tools' files: a reader for each, and a translation to a model folder. No other layer names those tools."""

from pathlib import Path
from typing import TYPE_CHECKING

from yearclass.errors import InputError

if TYPE_CHECKING:
    from yearclass.importers.imported import Imported

ACCEPTED = "an ASAP3 input file, or the folder of a Stock Synthesis 3.30 model"
ESTIMATES = "the .par file of a Stock Synthesis model"


def translated(path: Path, *, with_estimates: bool = True) -> "Imported":
    """Without its estimates, a model starts from its own starting values."""
    from yearclass.importers import asap, ss3  # not above, so that the command line starts quickly

    folder = path.parent if path.name.lower() == ss3.STARTER else path
    if ss3.holds_model(folder):
        return ss3.translate(ss3.read_model(folder, with_estimates=with_estimates))
    if folder.is_dir():
        raise InputError(f"{folder}: this folder has no {ss3.STARTER}. Name {ACCEPTED}.")
    return asap.translate(asap.read_asap(path))
