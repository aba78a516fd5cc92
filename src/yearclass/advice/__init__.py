"""What can be caught, and at what risk: projections, decision tables and closed-loop evaluation."""

from yearclass.advice.decision import Projection
from yearclass.advice.loop import mse
from yearclass.advice.performance import Performance
from yearclass.advice.projection import project
from yearclass.advice.records import Observations

__all__ = ["Observations", "Performance", "Projection", "mse", "project"]
