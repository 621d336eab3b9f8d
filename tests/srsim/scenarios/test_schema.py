"""The JSON Schema accepts what srsim reads, and marks the usual mistakes."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft202012Validator
from places import CHECKOUT

import srsim
from srsim.scenarios._scenario import _KEYS, example_path
from srsim.scenarios._schema import scenario_schema

LAW = '{ law = "fixed", value = 1 }'
NET = 'kind = "net"\nplaces = { A = 1 }\ntransitions = [{ name = "T", inputs = { A = 1 }, %s }]'
MODULES = 'kind = "modules"\nfailure_rates = [1, 2]\n'
SWAP = "generator = [[-1, 1], [1, -1]]\n"


@pytest.fixture(scope="module")
def validator():
    return Draft202012Validator(scenario_schema())


def scenario(model='kind = "nhpp"\nintensity = { form = "constant", rate = 1 }', top="times = [1]"):
    return f'measures = ["mean(t)"]\n{top}\n[model]\n{model}'


def with_law(keys):
    return scenario(f'kind = "stages"\nstages = [{{ lifetime = {{ {keys} }} }}]')


def with_hazard(keys):
    return scenario(f'kind = "nhpp"\nintensity = {{ {keys} }}')


def test_the_committed_copy_is_current(validator):
    """``srsim schema > docs/scenario.schema.json`` renews it."""
    Draft202012Validator.check_schema(validator.schema)
    assert json.loads((CHECKOUT / "docs" / "scenario.schema.json").read_text("utf-8")) == validator.schema


def test_every_table_and_every_key_of_a_model_is_described(validator):
    assert tuple(validator.schema["properties"]) == _KEYS
    for name, table in validator.schema["$defs"].items():
        assert table["description"], name
        if not name.startswith(("law.", "form.", "Law", "Hazard", "Poisson")):
            assert {key for key, value in table["properties"].items() if "description" not in value} <= {"kind"}, name


def test_a_table_is_described_by_its_docstring_summary_alone(monkeypatch):
    sections = "\n\n    Parameters\n    ----------\n    rate : float\n\n    Examples\n    --------\n    >>> 1\n    1\n"
    described = {"kind.nhpp": srsim.models.NHPP, "Stage": srsim.models.Stage, "law.gamma": srsim.laws.Gamma}
    for cls in described.values():
        monkeypatch.setattr(cls, "__doc__", "A summary\n    on two lines." + sections)
    tables = scenario_schema()["$defs"]
    assert {tables[name]["description"] for name in described} == {"A summary on two lines."}
    assert ">>>" not in json.dumps(tables)


def is_read(path):
    try:
        return bool(srsim.load(path))
    except srsim.InputError:
        return False


@pytest.mark.parametrize("source", ["examples", "docs", "tests", "../shared/scenarios"])
def test_known_scenarios_are_valid(validator, source):
    if source.startswith("..") and not (CHECKOUT / source).is_dir():
        pytest.skip("the folder is absent")
    if source == "docs":
        pages = "".join(page.read_text("utf-8") for page in CHECKOUT.glob("docs/*.md"))
        texts = re.findall(r"```toml\n(.*?)```", pages, re.S)
    else:
        paths = map(example_path, srsim.examples()) if source == "examples" else (CHECKOUT / source).rglob("*.toml")
        if source.startswith(".."):  # that folder also holds scenarios for features that srsim does not have
            paths = filter(is_read, paths)
        texts = [path.read_text("utf-8") for path in paths]
    assert texts
    for text in texts:
        validator.validate(tomllib.loads(text))


RIGHT = [
    with_law('law = "exponential", mean = 2'),
    with_law('law = "gamma", shape = 2, scale = 3'),
    with_law('law = "gamma", shape = 2, rate = 3'),
    with_law('law = "weibull", shape = 2, scale = 3'),
    with_law('law = "lognormal", mu = -2, sigma = 3'),
    with_law('law = "uniform", low = 0, high = 3'),
    with_law('law = "lomax", shape = 2, scale = 3'),
    with_law('law = "hyperexponential", weights = [0.5, 0.5], rates = [1, 2]'),
    with_law('law = "phase_type", initial = [1], generator = [[-1]]'),
    with_law('law = "empirical", values = [0, 1]'),
    with_hazard('form = "power", shape = 2, scale = 1, age = 1'),
    with_hazard('form = "piecewise", starts = [0, 1], rates = [1, 0]'),
    with_hazard('form = "hyperexponential", weights = [1], rates = [1]'),
    scenario(top='times = [0, inf, "inf"]'),
    scenario(top="times = 3"),
    scenario(top="times = { stop = 9, points = 1e2, log = true }"),
    scenario(NET % 'rate = "2 * A", servers = inf'),
    scenario(NET % 'rate = 1, servers = "infinite"'),
    scenario(MODULES + f"routing = [[0, 1], [1, 0]]\nsojourn = [{LAW}, [{LAW}, {LAW}]]\nstart = [0.5, 0.5]"),
    scenario('kind = "system"'),
    scenario(f'kind = "system"\nageing = 3\nrepair.time = [1, {LAW}]\n[model.modules]\n{SWAP}'),
]
WRONG = [
    with_law('law = "exponential"'),
    with_law('law = "exponential", rate = 1, mean = 1'),
    with_law('law = "exponential", rate = 0'),
    with_law('law = "exponential", mean = -1'),
    with_law('law = "exponential", rate = ""'),
    with_law('law = "exponential", rate = true'),
    with_law('law = "exponentail", rate = 1'),
    with_law('law = "weibull", shape = 1, rate = 1'),
    with_law('law = "empirical", values = []'),
    with_law("rate = 1"),
    with_hazard('law = "exponential", rate = 1'),
    with_hazard('form = "hyperexponential", omega = 0.5, zeta_sup = 1'),
    with_hazard('form = "hyperexponential", omega = 0.5, weights = [1], rates = [1]'),
    with_hazard('form = "hyperexponential", omega = 1.5, zeta_sup = 1, zeta_inf = 1'),
    scenario(top="time = [1]"),
    scenario(top="times = [-1]"),
    scenario(top="times = { stop = 9 }"),
    scenario(top="times = { stop = 9, points = 1 }"),
    scenario(top="times = [1]\nformat = 2"),
    scenario('kind = "process"'),
    scenario('intensity = { form = "constant", rate = 1 }'),
    scenario('kind = "stages"\nstages = [{ lifetime = 1 }]'),
    scenario(f'kind = "stages"\nstages = [{{ lifetime = {LAW}, failures = 1.5 }}]'),
    scenario('kind = "components"\nneeded = 1\ncomponents = [{ count = 2 }]'),
    scenario(NET % "rate = 1, weight = 1"),
    scenario(NET % "rate = -1"),
    scenario(NET % "rate = 1, servers = 1.5"),
    scenario(NET % "rate = 1" + '\nfile = "a.pnml"'),
    scenario('kind = "net"\ntransitions = [{ name = "T", rate = 1 }]'),
    scenario(MODULES + "routing = [[0, 1], [1, 0]]"),
    scenario(MODULES + SWAP + "start = true"),
    scenario('kind = "modules"\n' + SWAP),
    scenario('kind = "system"\ntasks = { work = 1 }'),
    scenario('kind = "system"\nprocesses = ["mine"]'),
    'times = [1]\n[model]\nkind = "system"',
]


@pytest.mark.parametrize("text", RIGHT)
def test_both_accept(validator, text):
    assert srsim.Scenario.from_dict(tomllib.loads(text)).measures
    validator.validate(tomllib.loads(text))


@pytest.mark.parametrize("text", WRONG)
def test_both_refuse(validator, text):
    with pytest.raises(srsim.InputError):
        srsim.Scenario.from_dict(tomllib.loads(text))
    assert not validator.is_valid(tomllib.loads(text))


def test_a_net_may_come_from_a_file(validator):
    assert validator.is_valid(tomllib.loads(scenario('kind = "net"\nfile = "a.PNPRO"\nparameters = { n = 2 }')))
