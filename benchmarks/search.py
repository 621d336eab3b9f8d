"""What `validate --search` finds: mutants of the gallery's claims, and false alarms over 200 seeds."""

import re
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import Counter
from itertools import combinations, product
from pathlib import Path

import numpy as np
import tomli_w
from harness import machine
from joblib import Parallel, delayed

import srsim
import validation
from srsim.formulas import Text, parameters_of
from srsim.measures import Request, parse_claim
from srsim.scenarios import example_path, random_point
from validation._claims import typed_claim

SEEDS, RANDOM_POINTS = 200, 300


def mutants(text, parameters):
    """Each sign turned; each end of a range, index and count moved by one; and each pair of parameters swapped."""
    for sign in re.finditer(r"[-+]", text):
        yield text[: sign.start()] + "+-"[sign[0] == "+"] + text[sign.end() :]
    counts = {*re.findall(r"for (\w+) in", text), *(name for name in parameters if name in ("N", "n"))}
    for word in re.finditer(r"(?<!for )\b[A-Za-z]\w*|(?<=range\()\d+", text):
        if word[0] in counts or word[0].isdigit():
            yield f"{text[: word.start()]}({word[0]} + 1){text[word.end() :]}"
    for a, b in combinations([name for name in parameters if re.search(rf"\b{name}\b", text)], 2):
        yield re.sub(rf"\b({a}|{b})\b", lambda word, a=a, b=b: b if word[0] == a else a, text)


def variants(scenario):
    """The scenario at its corners and at random points, none of which the search knows."""
    rng, found = np.random.default_rng(99), []
    corners = [dict(zip(scenario.ranges, ends, strict=True)) for ends in product(*scenario.ranges.values())]
    for point in [*corners, *(random_point(scenario.ranges, rng) for _ in range(RANDOM_POINTS))]:
        try:
            found.append(scenario.with_parameters(**point))
        except srsim.InputError:
            continue
    return found


def values(scenario, measure, text, is_transform):
    (key,) = (key for key in scenario.claims if key == measure)
    request, text = Request.of(scenario.model, [key], scenario.times), Text.of(text, parameters_of(key))
    claim = parse_claim(request.measures[0], {"laplace": text} if is_transform else text)
    return typed_claim(request, request.measures[0], claim).value


def differs(scenarios, measure, right, wrong, is_transform):
    """Whether the mutant has a value that is over 5% of the right curve's peak away, anywhere."""
    for scenario in scenarios:
        truth = values(scenario, measure, right, is_transform)
        try:
            if (np.abs(values(scenario, measure, wrong, is_transform) - truth) > 0.05 * np.abs(truth).max()).any():
                return True
        except srsim.InputError:  # a swap has put a fraction into a range
            return False
    return False


def mutated_tables(name):
    table, scenario = tomllib.loads(example_path(name).read_text("utf-8")), srsim.load(name)
    scenarios, found = variants(scenario), []
    for measure, claim in table["claims"].items():
        right = claim["laplace"] if (is_transform := isinstance(claim, dict)) else claim
        for wrong in sorted({*mutants(right, table["parameters"])} - {right}):
            if differs(scenarios, measure, right, wrong, is_transform):
                claims = table["claims"] | {measure: {"laplace": wrong} if is_transform else wrong}
                found.append((name, wrong, table | {"claims": claims}))
    return found


def find_mutants():
    gallery = [name for name in srsim.examples() if srsim.load(name).claims]
    cases = [case for cases in Parallel(-1)(delayed(mutated_tables)(name) for name in gallery) for case in cases]
    outcomes, seconds, whole = Counter(), [], []
    with tempfile.TemporaryDirectory() as folder:
        for index, (name, wrong, table) in enumerate(cases):
            (path := Path(folder, "mutant.toml")).write_text(tomli_w.dumps(table), "utf-8")
            started = time.perf_counter()
            try:
                outcome = validation.search(path, seed=index, progress=False).verdict
            except srsim.InputError:
                outcome = "refused"
            seconds.append(time.perf_counter() - started)
            outcomes[outcome] += 1
            if outcome != "disagrees":
                print(f"  {outcome}: {name}, {wrong}")
            if index % 10 == 0:
                started = time.perf_counter()
                subprocess.run([sys.executable, "-m", "srsim_cli", "validate", path, "--search"], capture_output=True)
                whole.append(time.perf_counter() - started)
    print(f"{len(cases)} mutants of {len(gallery)} scenarios differ by over 5%: {dict(outcomes)}")
    print(f"seconds: median {statistics.median(seconds):.2f}, longest {max(seconds):.1f}")
    print(f"as a command, for every tenth: median {statistics.median(whole):.1f}", flush=True)


def verdict(name, alpha, seed):
    return validation.search(name, points=8, alpha=alpha, seed=seed, jobs=1, progress=False).verdict


def count_false_alarms():
    for name, alpha in (("imperfect-debugging", 0.001), ("littlewood", 0.001), ("correction-delay", 0.1)):
        verdicts = Counter(Parallel(-1)(delayed(verdict)(name, alpha, seed) for seed in range(SEEDS)))
        print(f"{name}, alpha = {alpha}, {SEEDS} seeds: {dict(verdicts)}", flush=True)


if __name__ == "__main__":
    print(machine())
    find_mutants()
    count_false_alarms()
