"""The curves under test: a solver's, or a user's in any of its forms."""

from validation._claims.against import (
    FUNCTION as FUNCTION,
    TABLE as TABLE,
    VALUES as VALUES,
    as_formulas as as_formulas,
    user_claims as user_claims,
)
from validation._claims.claim import (
    SOLVER_ACCURACY as SOLVER_ACCURACY,
    Claim as Claim,
    solved_claim as solved_claim,
    unsolved_claim as unsolved_claim,
)
from validation._claims.distributions import law_times as law_times, whole_claims as whole_claims
from validation._claims.tolerance import COMPLEMENT_FACTOR as COMPLEMENT_FACTOR, Tolerance as Tolerance
from validation._claims.typed import typed_claim as typed_claim
