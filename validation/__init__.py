"""Cross-checks of analytic curves against simulation."""

from validation._check import check
from validation._errata import Errata, errata
from validation._results import Check, Checks
from validation._suite import check_scenarios

__all__ = ["Check", "Checks", "Errata", "check", "check_scenarios", "errata"]
