"""Cross-checks as users call them, of one model or of several, and their results."""

from validation._checks.assertion import assert_agrees as assert_agrees
from validation._checks.check import ALPHA as ALPHA, TOLERANCE as TOLERANCE, check as check, run_check as run_check
from validation._checks.partial import PartialChecks as PartialChecks
from validation._checks.results import Check as Check, Checks as Checks
from validation._checks.subject import Standard as Standard
from validation._checks.suite import check_scenarios as check_scenarios
