"""Checks as one HTML page that needs no network and runs no script."""

from pathlib import Path

from srsim.base import InputError, PathLike, check_writable, replacing
from validation._verdicts import BaseChecks
from validation.reporting._page import contents


def check_report_path(path: PathLike) -> None:
    """Refuse a path that is no page's, so that ``--report my.toml`` cannot overwrite a scenario."""
    check_writable(path)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("a report's name must end in .html, as in report.html", file=str(path))


def write_report(path: PathLike, checks: BaseChecks, errata: BaseChecks | None = None) -> None:
    """Write the page whole or not at all. A check with no scenario has an empty name."""
    from jinja2 import Environment, PackageLoader, StrictUndefined  # only a report pays for loading it

    check_report_path(path)
    templates = Environment(
        loader=PackageLoader(__name__), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = templates.get_template("page.html").render(contents(checks, errata))
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")  # a file's name may not be valid Unicode
