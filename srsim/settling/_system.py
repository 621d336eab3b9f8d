"""The outlook of a composite system, from those of its parts."""

import numpy as np

from srsim.base.arrays import Bools, Floats
from srsim.laws import Exponential, Law
from srsim.laws.hazards import Constant
from srsim.models import Fixes, System, listed
from srsim.paths import Outlook, Rows
from srsim.settling._papers import of_modules
from srsim.settling._scales import of_chain, typical, with_hazard, with_laws

_OF_TASKS = ("arrived", "finished", "cancelled", "lost", "completed")


def _lasting_errors(model: System, modules_settle_anywhere: bool) -> Bools | None:
    """By the number of errors, whether it can last for ever; the last entry is for all higher ones. None if unknown."""
    errors, repair = model._errors(), model._repair()
    hazard = errors.time_factor()
    never_stops = hazard._reach() == np.inf and hazard._exposure().cumulative(np.inf) == np.inf
    all_fail = errors.lifetime or (never_stops and not errors.rate_law().cdf(0.0) and modules_settle_anywhere)
    if not errors.most() or not (repair.after_repair or repair.fix_probability or repair.inject_probability):
        return np.ones(1, dtype=bool)
    if not all_fail:
        return None
    if repair.after_repair:
        matrix = np.array(repair.after_repair)
        matrix[0] = np.eye(1, len(matrix))
        return of_chain(matrix, np.ones(len(matrix)))[0]
    return np.array([True, repair.fix_probability == repair.inject_probability == 1])


def outlook(model: System, _: object) -> Outlook:
    errors, repair, fixes, tasks, planned = (
        model._errors(),
        model._repair(),
        model.fixes or Fixes(),
        model.tasks,
        model.rejuvenation,
    )
    modules = of_modules(model.modules, None) if model.modules else Outlook()
    numbers = {"module": np.arange(1.0, model._module_count() + 1)}
    lasting = _lasting_errors(model, not modules.is_settled or bool(modules.is_settled(numbers).all()))
    errors_last = lasting is None or bool(errors.most() and (len(lasting) == 1 or lasting[1:].any()))
    held_back = 0 if fixes.every else fixes.enough() - 1  # fixes that are too few for a release wait for ever

    def is_settled(rows: Rows) -> Bools:
        present, backlog = rows["errors"], rows["backlog"]
        settled = modules.is_settled(rows) if modules.is_settled else np.ones(len(present), dtype=bool)
        if lasting is None:
            return settled
        is_stuck = (present == backlog) & (backlog <= held_back)
        return np.asarray(settled & (lasting[np.minimum(present, len(lasting) - 1).astype(int)] | is_stuck))

    def renewals(rows: Rows) -> Floats:
        """A restart with no error and no task. A fix that is still on its way is for an error that has gone."""
        stops = rows["failures"] + rows["rejuvenations"]
        restarts = (rows["up"] == 1) & ((np.roll(rows["up"], 1) == 0) | (stops != np.roll(stops, 1)))
        return np.where(restarts & (rows["errors"] + rows["backlog"] + rows["running"] == 0), 0.0, np.nan)

    has_poisson_tasks = not tasks or (
        isinstance(tasks.intensity(), Constant) and isinstance(tasks.gaps, Exponential | None)
    )
    starts_afresh = has_poisson_tasks and not (model.modules or model.processes or (planned and planned.calendar))
    stops = bool(model.ageing or model.modules or model.processes or errors_last or held_back)
    laws: list[Law | None] = [*listed(repair.time) * stops, *([planned.time, planned.every] if planned else [])]
    laws += [model.ageing] * (not planned) + ([tasks.gaps, *listed(tasks.work)] if tasks else [])
    laws += [fixes.work, fixes.delay, fixes.every, *listed(errors.lifetime)] * errors_last
    counts = [*["failures"] * stops, *["rejuvenations"] * bool(planned or model.processes), *_OF_TASKS * bool(tasks)]
    found = Outlook(
        observed=frozenset({"up", "module", "errors", "backlog", "running", "failures", "rejuvenations"}),
        is_settled=is_settled,
        renewals=renewals if starts_afresh else None,
        slowest=max([modules.slowest, *map(typical, laws)]),
        counts=frozenset([*counts, *["detected", "removed", "injected", "culprit"] * errors_last]),
        goes_on=bool(model.ageing or planned or fixes.every),
        is_whole=lasting is not None and not model.processes,
        trouble=modules.trouble,
    )
    found = with_hazard(found, errors.time_factor()) if errors_last or held_back else found
    return with_laws(with_hazard(found, tasks.intensity()) if tasks else found, laws)
