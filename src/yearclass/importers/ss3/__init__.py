"""Stock Synthesis 3.30 models."""

from yearclass.importers.ss3.files.folder import STARTER, holds_model, read_model
from yearclass.importers.ss3.translation import translate

__all__ = ["STARTER", "holds_model", "read_model", "translate"]
