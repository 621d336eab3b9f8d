"""Checks as an HTML page, with the commands that replay them. Not public."""

from validation.reporting._replay import command_line as command_line, set_flags as set_flags
from validation.reporting._report import check_report_path as check_report_path, write_report as write_report
