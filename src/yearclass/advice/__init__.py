"""What can be caught, and at what risk: projections, decision tables and closed-loop evaluation."""

from yearclass.advice.decision import Projection
from yearclass.advice.projection import project

__all__ = ["Projection", "project"]
