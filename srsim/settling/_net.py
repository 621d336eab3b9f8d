"""The outlook of a net, from the markings that it could reach if every duration could have any length."""

from dataclasses import dataclass

import numpy as np

from srsim.base import InputError
from srsim.base.arrays import Bools, Floats, Ints
from srsim.formulas import Expression, evaluate, names
from srsim.models import Net
from srsim.paths import Outlook, Rows
from srsim.rare import NetForm, VectorNet
from srsim.settling._scales import closed_states, typical, with_laws

_MOST_PLACES, _MOST_MARKINGS, _MOST_LOOKS = 150, 30_000, 2000  # a look is at one transition in a batch of markings
_FEWEST_BATCHES = 40


@dataclass(frozen=True, eq=False)
class _Graph:
    """The markings from `searched` on were not looked at. Each of them leads back to where it came from, by rule −1."""

    keys: Floats
    searched: int
    source: Ints
    target: Ints
    rule: Ints
    delay: Floats
    runs_away: bool


class _Markings:
    """The places that some transition reads. A marking's key is a sum of its tokens with large factors."""

    def __init__(self, model: Net, stop: Expression | None) -> None:
        self.structure, self.net = model._structure, VectorNet(NetForm(model._structure, (), {}))
        self.stop = stop if stop is not None and names(stop) <= self.structure.initial.keys() else None
        self.places = [
            place for place, readers in self.structure.readers().items() if readers or place in names(self.stop or 0.0)
        ]
        self._factors = np.random.default_rng(0).integers(2**36, size=len(self.places)) * 1.0

    def keys(self, rows: Rows, size: int) -> Floats:
        return np.asarray(
            sum(
                (factor * rows[place] for place, factor in zip(self.places, self._factors, strict=True)), np.zeros(size)
            )
        )

    def _speeds(self, batch: Floats) -> tuple[Floats, Bools]:
        """Each transition's rate or weight in each marking, with one over its mean for a law's."""
        net, values = self.net, self.net.values(batch)
        speeds = np.zeros((len(net.rules), batch.shape[1]))
        speeds[net.racing], vanishing = net.paces(values, batch.shape[1])
        for index in net.general:
            speeds[index] = (
                ~vanishing * net.busy(index, values, batch.shape[1]) / max(typical(net.rules[index].law), 1e-100)
            )
        return speeds, vanishing

    def search(self) -> _Graph:
        net, batch = self.net, self.net.initial[:, None]
        numbers, found, searched, drift = (
            {self.keys(net.values(batch), 1).item(): 0},
            [np.zeros((4, 0))],
            0,
            np.zeros(1),
        )
        for _ in range(max(_MOST_LOOKS // len(net.rules), _FEWEST_BATCHES)):
            if not batch.shape[1] or len(numbers) > _MOST_MARKINGS:
                break
            (speeds, vanishing), fresh, drift = self._speeds(batch), [batch[:, :0]], np.zeros(batch.shape[1])
            for index in np.flatnonzero(speeds.any(axis=1)).tolist():
                own = np.flatnonzero(speeds[index])
                after = batch[:, own]
                for place, change in net.changes(
                    index, net.values(after.copy()), np.ones(len(own), dtype=bool)
                ).items():
                    after[net.rows[place]] += change
                    drift[own] += speeds[index, own] * change * (place in self.places)
                if self.stop is not None:
                    goes_on = np.broadcast_to(~evaluate(self.stop, net.values(after)), len(own))
                    own, after = own[goes_on], after[:, goes_on]
                known = len(numbers)
                targets = np.array(
                    [numbers.setdefault(key, len(numbers)) for key in self.keys(net.values(after), len(own)).tolist()]
                )
                distinct, first = np.unique(targets, return_index=True)
                fresh.append(after[:, first[distinct >= known]])
                found.append(np.array([searched + own, targets, index + 0 * own, ~vanishing[own] / speeds[index, own]]))
            searched, batch = searched + batch.shape[1], np.hstack(fresh)
        edges = np.hstack(found)
        outward = edges[:, edges[1] >= searched]
        source, target, rule, delay = np.hstack([edges, [outward[1], outward[0], -1 + 0 * outward[2], 0 * outward[3]]])
        is_exponential = not (net.immediate or net.general or self.structure.capacities)
        runs_away = bool(batch.shape[1] and is_exponential and (drift > 0).all())
        return _Graph(
            np.array(list(numbers)),
            searched,
            source.astype(int),
            target.astype(int),
            rule.astype(int),
            delay,
            runs_away,
        )

    def renewals(self, rows: Rows) -> Floats:
        """The rows in which every running clock has just started."""
        size, counts = len(next(iter(rows.values()))), [rule.count for rule in self.net.rules]
        values, is_fresh = {**dict.fromkeys(self.structure.initial, np.zeros(size)), **rows}, np.ones(size, dtype=bool)
        for index in self.net.general:
            busy, count = self.net.busy(index, values, size), counts[index]
            has_fired = (rows[count] != np.roll(rows[count], 1)) & (counts.count(count) == 1)
            is_fresh &= (busy == 0) | (np.roll(busy, 1) - has_fired == 0)
        return np.where(is_fresh, self.keys(rows, size), np.nan)


def outlook(model: Net, stop: Expression | None) -> Outlook:
    markings, rules = _Markings(model, stop), model._structure.rules
    unread = frozenset(model._structure.initial).difference(markings.places)
    unknown = Outlook(
        classes=0, counts=unread.union(model._structure.counts), slowest=max(typical(rule.law) for rule in rules)
    )
    if len(markings.places) > _MOST_PLACES:
        return unknown
    try:
        graph = markings.search()
    except InputError:  # a formula fails in a marking that the durations may rule out
        return unknown
    closed, slowest, classes = closed_states(len(graph.keys), graph.source, graph.target, graph.delay)
    is_whole, passing, settled = graph.searched == len(graph.keys), graph.keys[~closed], graph.keys[closed]
    lasting = [rules[index] for index in np.unique(graph.rule[closed[graph.source]]) if index >= 0]

    def is_settled(rows: Rows) -> Bools:
        keys = markings.keys(rows, len(next(iter(rows.values()))))
        return ~np.isin(keys, passing) if closed[graph.searched :].any() else np.isin(keys, settled)

    found = Outlook(
        observed=frozenset([*markings.places, *(rule.count for rule in rules if rule.law)])
        or frozenset({rules[0].count}),
        is_settled=None if closed.all() else is_settled,
        renewals=None if any(rule.keeps_age for rule in rules) else markings.renewals,
        slowest=slowest,
        counts=frozenset(
            {rule.count for rule in lasting} | {p for rule in lasting for p in unread & rule.outputs.keys()}
        )
        if is_whole
        else unknown.counts,
        classes=classes,
        rests=is_whole and not lasting and stop is None,
        goes_on=is_whole and bool(lasting) and not markings.net.general,
        is_whole=is_whole and not markings.net.general,
        trouble="the system is unstable: once it holds many tokens, it gains more than it loses"
        * bool(graph.runs_away and closed[-1]),
    )
    return with_laws(found, (rule.law for rule in lasting))
