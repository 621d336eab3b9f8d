"""The mean of an expression that only compares an accumulated reward with bounds, from the reward's distribution."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from analytic._regenerative.sums import SUM
from analytic.methods import UndefinedError, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import COMPARISONS, Expression, NotRationalError, Operation, Variable, comparisons, evaluate, names

Exceeds: TypeAlias = Callable[[float, Floats, bool], Values]
"""From a sign, a bound for each time and `or_equal`, the chance that sign·SUM is above sign·bound, a row a time."""


def only_compares(expression: Expression) -> bool:
    """Whether SUM stands nowhere but inside comparisons."""
    if isinstance(expression, Operation):
        return expression.symbol in COMPARISONS or all(map(only_compares, expression.operands))
    return expression != SUM


def mean_by_thresholds(expression: Expression, fixed: Mapping[str, Any], exceeds: Exceeds) -> Values:
    """`fixed` has t and the centre as columns, and each observable as a row of states."""
    times, variable = fixed["t"][:, 0], Variable({SUM: (0.0, 1.0)}, fixed)
    try:
        gaps = {part: variable.gap(part) for part in comparisons(expression) if SUM in names(part)}
    except NotRationalError:
        raise NoAnswerError("it compares a reward only through + - * / and small powers") from None
    roots = [root for gap in gaps.values() for root in gap.breakpoints()]
    if any(np.ndim(root) and np.shape(root)[1] > 1 for root in roots):
        raise NoAnswerError("it compares a reward only with bounds that do not depend on the state")
    bounds = np.sort([np.broadcast_to(np.nan_to_num(root), (len(times), 1)) for root in roots or [np.zeros(1)]], axis=0)

    def weights(at: Floats, side: int) -> Floats:
        signs = {part: gap.signs(at)[side] for part, gap in gaps.items()}

        def decide(part: Operation) -> Any:
            return COMPARISONS[part.symbol](signs[part], 0) if part in signs else evaluate(part, fixed)

        return evaluate(expression, fixed, decide) * np.ones((len(times), 1))

    # The pieces are the values below the first bound, and then each bound and the values just above it.
    pieces = [weights(bounds[0] - 1 - np.abs(bounds[0]), 0), *(weights(at, side) for at in bounds for side in (0, 1))]
    if not (defined := np.isfinite(np.hstack(pieces)).all(axis=1)).all():
        raise UndefinedError(times[defined.argmin()])
    firsts = [index for index in range(1, len(pieces)) if not np.array_equal(pieces[index], pieces[index - 1])] or [1]

    def tail(first: int, sign: float = 1.0) -> Floats:
        """The chance of this piece or a later one, or with the other sign of an earlier one."""
        return np.array(exceeds(sign, bounds[(first - 1) // 2, :, 0], (first % 2 == 1) == (sign > 0)))

    value, error = np.zeros((2, len(times)))
    for first, following in zip([0, *firsts], [*firsts, 0], strict=True):
        if pieces[first].any():  # the first and the last are found directly, so that small chances keep their digits
            chance = tail(first) if first else tail(following, -1.0)
            if first and following:
                chance += tail(following) * np.array([-1, 1])[:, None, None]
            value += (chance[0] * pieces[first]).sum(axis=1)
            error += (chance[1] * np.abs(pieces[first])).sum(axis=1)
    return Values(value, error)
