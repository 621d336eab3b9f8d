"""Checks as an HTML page."""

from validation._report.report import write_report as write_report
