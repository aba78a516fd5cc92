"""A folder of ICES's Lowestoft files, as SAM takes them."""

from yearclass.importers.lowestoft.folder import CATCH, holds_model, read_model
from yearclass.importers.lowestoft.translation import translate

__all__ = ["CATCH", "holds_model", "read_model", "translate"]
