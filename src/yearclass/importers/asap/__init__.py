"""ASAP3 input files."""

from yearclass.importers.asap.reader import read_asap
from yearclass.importers.asap.translation import translate

__all__ = ["read_asap", "translate"]
