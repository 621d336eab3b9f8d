"""Valid inputs, and ways to damage them. Each function takes its choices from a `random.Random`."""

import copy
import datetime
import math
import re
import tomllib
from xml.etree import ElementTree

import tomli_w

import srsim
from srsim.scenarios._scenario import example_path

EXAMPLES = [tomllib.loads(example_path(name).read_text("utf-8")) for name in srsim.examples()]
NUMBERS = [0, 1, 2, 3, -1, 50, 0.5, -0.0, 1 - 1e-16, 1e-9, 1e9, 1e-300, 5e-324, 1e300, 1.7e308, 2**31, 2**63, 10**400]
NUMBERS += [math.inf, -math.inf, math.nan]
OTHERS = [True, "", "1", "inf", "stationary", "infinite", "t", "1/0", "\0", "é" * 300, datetime.date(2024, 1, 5)]
OTHERS += [[], {}, [[]], [{}], [0], [1], [0.5, 0.5], [[1]], [[0]], ["a"], {"a": 1}, {"": 1}]
LAWS = [
    {"law": "exponential", "mean": 2},
    {"law": "gamma", "shape": 0.5, "scale": 2},
    {"law": "weibull", "shape": 2, "scale": 3},
    {"law": "lognormal", "mu": 0, "sigma": 1},
    {"law": "uniform", "low": 0, "high": 2},
    {"law": "fixed", "value": 0},
    {"law": "lomax", "shape": 1, "scale": 1},
    {"law": "hyperexponential", "weights": [0.5, 0.5], "rates": [1, 2]},
    {"law": "phase_type", "initial": [0.5, 0], "generator": [[-2, 1], [1, -2]]},
    {"law": "empirical", "values": [0, 1, 2]},
]
HAZARDS = [
    {"form": "constant", "rate": 1},
    {"form": "decaying", "alpha": 2, "b": 0.1},
    {"form": "power", "shape": 0.5, "scale": 2, "age": 1},
    {"form": "piecewise", "starts": [0, 1], "rates": [1, 0]},
    {"form": "hyperexponential", "weights": [0.5, 0.5], "rates": [1, 2]},
]
# Keys that few examples have, or none.
SPARE_KEYS = "servers guard memory priority capacities parameters inhibitors counted_as file batch calendar gaps log"
SPELLINGS = ["0", "1", "-1", "2.5", "1e308", "1e999", "1e-320", "nan", "inf", "9" * 25, "9" * 5000, "²", "٣", "", " "]
SIGNS = [*"()[]{}<>=!#&\"',;.:-+*/\\%\t\n\r\0\x1a\ufeff", "**", "\r\n", "((((" * 500, "-" * 3000, " " * 30_000]


def slots(value):
    """Every (container, key) inside nested tables and lists."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def scenario(rng):
    """An example's text, with a few of its values or keys changed."""
    table = copy.deepcopy(rng.choice(EXAMPLES))
    for _ in range(rng.choice([1, 1, 2, 3])):
        if places := list(slots(table)):
            _change(rng, *rng.choice(places), places)
    return tomli_w.dumps(table)


def _change(rng, holder, key, places):
    old = holder[key]
    donor, name = rng.choice(places if rng.random() < 0.5 else list(slots(rng.choice(EXAMPLES))))
    match rng.randrange(8):
        case 0:
            del holder[key]
        case 1:
            holder[key] = copy.deepcopy(rng.choice(OTHERS))
        case 2:
            holder[key] = copy.deepcopy(donor[name])
        case 3 if isinstance(holder, dict):
            holder[rng.choice([str(name), *SPARE_KEYS.split()])] = copy.deepcopy(rng.choice([donor[name], old]))
        case 3:
            holder.append(copy.deepcopy(old))
        case 4:
            for _ in range(rng.choice([1, 2, 40])):
                holder[key] = rng.choice([[holder[key]], {str(key): holder[key]}])
        case _ if isinstance(old, str):
            holder[key] = damaged_text(rng, old)
        case _:
            holder[key] = copy.deepcopy(rng.choice(NUMBERS + LAWS + HAZARDS))


def extreme_scenario(rng):
    """An example with other laws and extreme numbers, which is often still valid."""
    table = copy.deepcopy(rng.choice(EXAMPLES))
    table |= {"times": [0, 1.5], "measures": [rng.choice(list(table.pop("claims", None) or table["measures"]))]}
    for holder, key in list(slots(table)):
        for tag, others in ("law", LAWS), ("form", HAZARDS):
            if isinstance(holder[key], dict) and tag in holder[key] and rng.random() < 0.2:
                holder[key] = copy.deepcopy(rng.choice(others))
    places = [(holder, key) for holder, key in slots(table) if isinstance(holder[key], int | float)]
    for holder, key in rng.sample(places, rng.choice([1, 1, 2])):
        holder[key] = rng.choice([number for number in NUMBERS if 0 <= number < math.inf])
    return tomli_w.dumps(table)


def formula(rng, names, depth=3):
    if not depth or rng.random() < 0.3:
        return rng.choice([*names, *names, "t", "0", "1", "2", "0.5", "1e308", "1e-320"])
    sign = rng.choice(["+", "-", "*", "/", "**", "+ -"])
    return f"({formula(rng, names, depth - 1)} {sign} {formula(rng, names, depth - 1)})"


def condition(rng, names):
    test = f"{formula(rng, names, 2)} {rng.choice(['==', '!=', '<', '>='])} {formula(rng, names, 1)}"
    return test if rng.random() < 0.7 else f"not {test} {rng.choice(['and', 'or'])} {condition(rng, names)}"


def measure(rng, names):
    """A measure that follows the grammar, whatever its arithmetic comes to."""
    function = rng.choice(["mean", "var", "rate", "prob", "ever", "time_to"])
    return f"{function}({(formula if function in ('mean', 'var', 'rate') else condition)(rng, names)})"


def damaged_text(rng, text):
    """Words, numbers and signs dropped, repeated or replaced."""
    pieces = re.findall(r"[\w.]+|.", text, re.DOTALL) or [""]
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(pieces))
        new = rng.choice(rng.choice([SPELLINGS, SIGNS, pieces]))
        pieces[at] = rng.choice([new, new, new + pieces[at], "", pieces[at][:20] * rng.choice([2, 2, 2000])])
    return "".join(pieces)


def damaged_bytes(rng, data):
    """A file cut short, or with a stretch overwritten."""
    at = rng.randrange(len(data))
    return data[:at] + rng.choice([b"", *[rng.randbytes(rng.randrange(4)) + data[at + rng.randrange(4) :]] * 4])


def damaged_file(rng, text):
    if rng.random() < 0.8:
        return damaged_text(rng, text).encode()
    return damaged_bytes(rng, text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32"])))


def damaged_xml(rng, text):
    """Well-formed still, with elements and attributes dropped, repeated or changed."""
    root = ElementTree.fromstring(text[text.index("?>") + 2 :])
    elements = list(root.iter())
    words = [word for one in elements for word in (*one.attrib.values(), one.text) if word and word.strip()]
    words += ["GEN", "I[1]", "Uniform[0, 2]", "I[1/0]", "1/0", "1 > 0", "2 ** 2 ** 99", "Sqrt[-1]", "t", "if", "#()"]
    for _ in range(rng.choice([1, 1, 2, 3])):
        one = rng.choice(elements)
        word = rng.choice([rng.choice(SPELLINGS), rng.choice(words), damaged_text(rng, rng.choice(words))])
        match rng.randrange(8):
            case 0 if len(one):
                one.remove(rng.choice(one))
            case 1:
                one.append(copy.deepcopy(rng.choice(list(one) or elements)))
            case 2:
                one.tag = rng.choice(elements).tag
            case 3 if one.attrib:
                del one.attrib[rng.choice(list(one.attrib))]
            case 4:
                one.set(rng.choice([key for other in elements for key in other.attrib] or ["id"]), word)
            case _ if one.attrib:
                one.set(rng.choice(list(one.attrib)), word)
            case _:
                one.text = word
    return ElementTree.tostring(root)
