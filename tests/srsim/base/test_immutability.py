"""Descriptions cannot be changed, share nothing with their maker, and still read like dicts."""

import copy
import dataclasses
import json
import math
import operator
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import analytic
import srsim
from srsim.base.descriptions import Description
from srsim.laws import Exponential
from srsim.models.net import Net
from srsim.models.process import Process
from srsim.running._checkpoint.code import fingerprint

COPIES = {
    "itself": lambda value: value,
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda value: pickle.loads(pickle.dumps(value)),
}
DICT_CHANGES = [
    lambda table: operator.setitem(table, "new", 1),
    lambda table: operator.delitem(table, "new"),
    lambda table: operator.ior(table, {"new": 1}),
    lambda table: table.update(new=1),
    lambda table: table.setdefault("new"),
    lambda table: table.pop("new"),
    lambda table: table.popitem(),
    lambda table: table.clear(),
]
LIST_CHANGES = [
    lambda items: operator.setitem(items, slice(None), []),
    lambda items: operator.iadd(items, [1]),
    lambda items: operator.imul(items, 2),
    lambda items: items.append(1),
    lambda items: items.sort(),
    lambda items: items.pop(),
]


def assert_unchangeable(value):
    """Follows fields, private attributes and containers down to numbers, text and functions."""
    if isinstance(value, Description):
        inside = [*vars(value).values(), *(value.__pydantic_private__ or {}).values()]
    elif dataclasses.is_dataclass(value):
        assert value.__dataclass_params__.frozen
        inside = vars(value).values()
    elif isinstance(value, dict | list):
        for change in DICT_CHANGES if isinstance(value, dict) else LIST_CHANGES:
            with pytest.raises(TypeError, match="replace"):
                change(value)
        inside = value.values() if isinstance(value, dict) else value
    elif isinstance(value, np.ndarray):
        assert not value.flags.writeable
        inside = ()
    elif isinstance(value, tuple | frozenset):
        inside = value
    else:
        assert value is None or isinstance(value, str | int | float | Path) or callable(value)
        inside = ()
    for item in inside:
        assert_unchangeable(item)


def decay(**changes):
    fields = {
        "places": {"a": 3},
        "parameters": {"k": 1},
        "transitions": [{"name": "go", "inputs": {"a": 1}, "rate": "k * a"}],
    }
    return Net(**fields | changes)


def left_at_one(net):
    return analytic.solve(net, ["mean(a)"], [1]).to_frame()["value"].item()


@pytest.mark.parametrize("name", srsim.examples())
def test_nothing_in_an_example_or_its_copies_can_be_changed(name):
    scenario = srsim.load(name)
    for make in COPIES.values():
        assert_unchangeable(copied := make(scenario))
        assert copied == scenario
        assert hash(copied) == hash(scenario)
    table = scenario.model.to_dict()
    assert type(scenario.model)(**tomllib.loads(tomli_w.dumps(table))) == scenario.model


@pytest.mark.parametrize("make", COPIES.values(), ids=COPIES)
def test_the_makers_containers_are_not_shared(make):
    places, times, measures, first = {"a": 3}, np.array([1.0]), ["mean(a)"], {"up": True}
    scenario = make(srsim.Scenario(decay(places=places), measures, times))
    process = make(Process(process=print, initial=first))
    places["a"], times[0], measures[0], first["up"] = 9, 9, "var(a)", False
    assert (scenario.model.places, scenario.times[0], scenario.measures) == ({"a": 3}, 1, ["mean(a)"])
    assert process.initial == {"up": True}
    assert_unchangeable((scenario, process))


def test_a_subclass_is_frozen_too():
    class Notes(Description):
        rows: list[dict[str, list[int]]] = [{"a": [1]}]  # noqa: RUF012
        weights: np.ndarray
        tags: set[str]

    assert_unchangeable(notes := Notes(weights=np.ones(2), tags={"a"}))
    assert notes.rows == [{"a": [1]}]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "changed",
    [
        lambda net, update: net.replace(**update),
        lambda net, update: net.model_copy(update=update),
        lambda net, update: net.model_copy(update=update, deep=True),
        lambda net, update: net.copy(update=update),
        lambda net, update: net.__replace__(**update),
        lambda net, update: Net.model_construct(**dict(net) | update),
        lambda net, update: Net.model_validate(net.to_dict() | update),
    ],
)
def test_a_changed_copy_gives_its_own_results(changed):
    net = decay()
    other = changed(net, {"places": {"a": 5}, "parameters": {"k": 2}})
    assert left_at_one(other) == pytest.approx(5 * math.exp(-2), rel=1e-9)
    assert left_at_one(net) == pytest.approx(3 * math.exp(-1), rel=1e-9)
    assert_unchangeable(other)
    with pytest.raises(ValueError, match="at least 0"):
        changed(net, {"places": {"a": -1}})


def test_a_copy_of_a_law_is_validated():
    assert Exponential(rate=1).model_copy(update={"mean": 4}) == Exponential(rate=0.25)
    with pytest.raises(srsim.InputError, match="greater than 0"):
        Exponential(rate=1).model_copy(update={"rate": -1})


def test_a_table_reads_like_a_dict_and_its_copies_can_be_changed():
    net = decay()
    assert repr(net.places) == "{'a': 3}"
    assert json.dumps(net.places) == '{"a": 3}'
    assert json.loads(net.model_dump_json())["places"] == {"a": 3}
    assert fingerprint(net.places) == fingerprint({"a": 3})
    copies = [dict(net.places), {**net.places}, net.places | {}, {} | net.places, net.places.copy()]
    copies += [copy.copy(net.places), copy.deepcopy(net.places), net.to_dict()["places"], net.model_dump()["places"]]
    for table in copies:
        table["a"] += 1
        assert table == {"a": 4}
    assert net.places == {"a": 3}
