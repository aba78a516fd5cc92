"""Other tools' files: a reader for each, and a translation to a model folder. No other layer names those tools."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from yearclass.importers.asap.translation import Imported

ACCEPTED = "an ASAP3 input file"


def translated(path: Path) -> "Imported":
    from yearclass.importers.asap import read_asap, translate  # not above, so that the command line starts quickly

    return translate(read_asap(path))
