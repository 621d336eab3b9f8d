"""The outlooks of the papers' families."""

import numpy as np

from srsim.base.arrays import Bools, Floats
from srsim.base.chains import reachable
from srsim.laws import Exponential, Law
from srsim.models import NHPP, Components, Debugging, Modules, Repair, Stages, Tasks
from srsim.paths import Outlook, Rows
from srsim.settling._scales import UNLIKELY, of_chain, typical, with_hazard, with_laws

_FAILURES = frozenset({"failures"})


def _restarts(rows: Rows, name: str) -> Floats:
    """The end of each repair. That at time 0 is left out, as a first lifetime may differ."""
    return np.where((rows["up"] == 1) & (rows["failures"] > 0), rows[name], np.nan)


def of_repair(model: Repair, _: object) -> Outlook:
    cycles = [(None, None), *model._cycles()]
    lengths = np.array([typical(lifetime) + typical(repair) for lifetime, repair in cycles])
    closed, slowest = of_chain(model._matrix(), lengths)
    lasting = np.flatnonzero(closed & reachable(model._matrix(), model._initial() > 0) & (lengths > 0))
    outlook = Outlook(
        observed=frozenset({"errors", "up", "failures"}),
        is_settled=lambda rows: closed[rows["errors"].astype(int)],
        renewals=lambda rows: _restarts(rows, "errors"),
        slowest=slowest,
        counts=_FAILURES,
        rests=not len(lasting),
        goes_on=bool(len(lasting)),
        is_whole=True,
    )
    return with_laws(outlook, (law for errors in lasting for law in cycles[errors]))


def of_stages(model: Stages, _: object) -> Outlook:
    last = len(model.stages)
    outlook = Outlook(
        observed=frozenset({"stage", "up", "failures"}),
        is_settled=lambda rows: rows["stage"] == last,
        renewals=lambda rows: _restarts(rows, "stage"),
        counts=_FAILURES,
        goes_on=True,
        is_whole=True,
    )
    return with_laws(outlook, model._cycles()[-1])


def of_modules(model: Modules, _: object) -> Outlook:
    routing = model._routing()
    used = [
        [row[j] for j in np.flatnonzero(chances)] for row, chances in zip(model._sojourn_laws(), routing, strict=True)
    ]
    closed, slowest = of_chain(routing, np.array([max(map(typical, row), default=0.0) for row in used]))
    laws = [law for row, lasts in zip(used, closed, strict=True) if lasts for law in row]
    # A sojourn that depends on the next module remembers which that is.
    has_no_memory = all(isinstance(law, Exponential | None) for law in laws) and all(len(set(row)) <= 1 for row in used)

    def renewals(rows: Rows) -> Floats:
        module = rows["module"]
        return np.where((module != np.roll(module, 1)) | has_no_memory, module, np.nan)

    outlook = Outlook(
        observed=frozenset({"module"}),
        is_settled=lambda rows: closed[rows["module"].astype(int) - 1],
        renewals=renewals,
        slowest=slowest,
        counts=_FAILURES,
        is_whole=True,
    )
    return with_laws(outlook, laws)


def of_tasks(model: Tasks, _: object) -> Outlook:
    last = int(np.argmin(np.append(model._rates()[0].sum(axis=1), 0.0) > 0))
    return Outlook(
        observed=frozenset({"removed"}),
        is_settled=lambda rows: rows["removed"] >= last,
        counts=frozenset({"arrived", "completed"}),
        rests=not model.arrival_rate,
        goes_on=bool(model.arrival_rate),
        is_whole=True,
    )


def of_nhpp(model: NHPP, _: object) -> Outlook:
    if model.intensity._reach() == np.inf and model.intensity._exposure().cumulative(np.inf) < np.inf:
        return Outlook(rests=True)
    return with_hazard(Outlook(counts=_FAILURES, goes_on=True, is_whole=True), model.intensity)


def of_debugging(model: Debugging, _: object) -> Outlook:
    if model.fix_probability:
        return Outlook(rests=True)
    return with_hazard(Outlook(counts=_FAILURES, is_whole=True), model._future_hazard())


def _forgetting(lifetime: Law | None, repair: Law | None) -> float:
    """The time in which a component's cycles lose step with those of others. Regular cycles take long to."""
    if lifetime is None or repair is None:
        return 0.0
    if isinstance(lifetime, Exponential):
        return min(lifetime.mean, typical(repair)) if isinstance(repair, Exponential) else typical(repair)
    cycle, spread = typical(lifetime) + typical(repair), sum(law.moment(2) - law.mean**2 for law in (lifetime, repair))
    return max(cycle, cycle**3 / (10 * spread) if spread > 1e-12 * cycle**2 else 0.0)


def of_components(model: Components, _: object) -> Outlook:
    lives = [(one, *one._lifetimes()) for one in model.components]
    repaired = [(mature, one.repair) for one, _, _, mature in lives if one.repair and mature]
    if not repaired:
        return Outlook(rests=True)
    # No observable tells whether a component is still fresh, or whether it is down for good.
    once = [
        law
        for one, omega, fresh, mature in lives
        for law in (fresh if omega else None, None if one.repair else mature)
        if law
    ]
    once += [one.repair for one, _, _, mature in lives if one.repair and not mature]
    earliest = 2 * max((float(law.quantile(1 - UNLIKELY / model._size())) for law in once), default=0.0)
    is_alone = model._size() == 1
    forgets = all(isinstance(mature, Exponential) for mature, _ in repaired)
    is_certain = all(one.repair or one.failure for one in model.components)
    for_good = sum(one.count for one in model.components if not one.repair)

    def renewals(rows: Rows) -> Floats:
        """All that can be repaired work. Alone, a component is then new; with others, none must have an age."""
        is_whole: Bools = (rows["down"] == for_good) & (np.roll(rows["down"], 1) > for_good)
        return np.where(is_whole, 0.0, np.nan)

    outlook = Outlook(
        observed=frozenset({"down"}),
        renewals=renewals if is_alone or (forgets and is_certain) else None,
        earliest=earliest,
        slowest=0.0 if is_alone else max(_forgetting(*laws) for laws in repaired),
        counts=_FAILURES,
        goes_on=True,
        is_whole=is_alone or forgets,
    )
    return with_laws(outlook, (law for laws in repaired for law in laws))
