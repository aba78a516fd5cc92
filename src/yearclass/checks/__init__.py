"""The checks that a review panel asks for: one file a check, and one result type for all."""

from yearclass.checks.ranking import rank_fits
from yearclass.checks.result import CheckResult
from yearclass.checks.runner import diagnose

__all__ = ["CheckResult", "diagnose", "rank_fits"]
