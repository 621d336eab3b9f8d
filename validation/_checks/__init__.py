"""Cross-checks as users call them, of one model or of several, and their results."""

from validation._checks.assertion import assert_agrees as assert_agrees
from validation._checks.check import check as check, check_subject as check_subject
from validation._checks.results import Check as Check, Checks as Checks
from validation._checks.subject import Subject as Subject
from validation._checks.suite import check_scenarios as check_scenarios
