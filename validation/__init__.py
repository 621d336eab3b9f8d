"""Cross-checks of analytic curves against simulation."""

from validation._assertion import assert_agrees
from validation._check import check
from validation._compare import Difference, compare, markov_twin
from validation._errata import Errata, errata
from validation._recovery import Recovery, recovery
from validation._results import Check, Checks
from validation._suite import check_scenarios
from validation._sweep import Sweep, sweep

__all__ = [
    "Check",
    "Checks",
    "Difference",
    "Errata",
    "Recovery",
    "Sweep",
    "assert_agrees",
    "check",
    "check_scenarios",
    "compare",
    "errata",
    "markov_twin",
    "recovery",
    "sweep",
]
