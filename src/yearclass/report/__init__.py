"""Tables, figures and the HTML report."""

from yearclass.report.page import write_report

__all__ = ["write_report"]
