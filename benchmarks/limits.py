"""Every documented limit, passed by a real command in a fresh process that may use at most 4 GB.

Each must be refused by name within ten seconds. With names as arguments, only those limits are tried.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

MEMORY_CAP, SECONDS_CAP = 4 * 2**30, 120
MOST_SECONDS = 10
COMMANDS = Path(__file__).parents[1] / "docs" / "commands.md"
RUN = "--seed 1 --jobs 1"
UNIT = '{ law = "exponential", rate = 1 }'
# Only Python can give a process of one's own.
STALLS = """
import sys, srsim

def process(sim):
    while True:
        pass
    yield

try:
    with srsim.limits(stall={seconds}):
        srsim.simulate(srsim.models.Process(process=process, initial=dict(n=0)), "mean(n)", 1, seed=1, jobs=1)
except srsim.InputError as error:
    print(error, file=sys.stderr)
    sys.exit(2)
"""


class Case(NamedTuple):
    """`command` gets a file with `content`: text, or a function that writes it."""

    limit: str
    what: str
    command: str
    content: object
    waits: int = 0
    """The seconds that the limit itself allows, if it is one on time."""

    def arguments(self, folder):
        path = folder / "input"
        self.content(path) if callable(self.content) else path.write_text(self.content)
        name, *options = self.command.split()
        return [name, str(path), *options]


def documented():
    """Each limit's default, from the table in the manual."""
    table = COMMANDS.read_text("utf-8").partition("## Limits")[2]
    return {name: int(value.replace(",", "")) for name, value in re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", table, re.M)}


def scenario(model, measure, times="[1]"):
    return f'times = {times}\nmeasures = ["{measure}"]\n[model]\n{model}'


def net(places, *transitions):
    tables = ", ".join(f'{{ name = "move{i}", {text} }}' for i, text in enumerate(transitions))
    return f'kind = "net"\nplaces = {{ {places} }}\ntransitions = [{tables}]'


def switches(count):
    """A net with 2**count markings."""
    pairs = [("on", "off"), ("off", "on")]
    moves = [f"inputs = {{ {a}{i} = 1 }}, outputs = {{ {b}{i} = 1 }}, rate = 1" for i in range(count) for a, b in pairs]
    return net(", ".join(f"on{i} = 1, off{i} = 0" for i in range(count)), *moves)


def ring(places, tokens):
    """A net whose markings are few at each distance from the start, but very many in all."""
    moves = [f"inputs = {{ p{i} = 1 }}, outputs = {{ p{(i + 1) % places} = 1 }}, rate = 1" for i in range(places)]
    return net(", ".join(f"p{i} = {0 if i else tokens}" for i in range(places)), *moves)


def components(count):
    return f'kind = "components"\nneeded = 1\ncomponents = [{{ failure = {UNIT}, repair = {UNIT}, count = {count} }}]'


def zeros(size):
    def write(path):
        with path.open("wb") as file:
            file.truncate(size)

    return write


def packed(size):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
            book.writestr("[Content_Types].xml", bytes(size))

    return write


def cases(limits):
    """Jobs that are past these limits, most of them so far that they would never end or never fit."""
    size, stall, forever = limits["file_bytes"], limits["stall"], "[1e12]"
    seasons = 'kind = "nhpp"\nintensity = { form = "formula", rate = "1 + sin(t)" }'
    poisson = 'kind = "nhpp"\nintensity = { form = "constant", rate = 1 }'
    alternating = f'kind = "repair"\ninitial_errors = 1\nafter_repair = [[1, 0], [0, 1]]\nlifetime = {UNIT}\n'
    alternating += f"repair_time = {UNIT}"
    counting = scenario(poisson, "mean(failures)")
    long_path, unreachable = (scenario(alternating, one, forever) for one in ("mean(up)", "time_to(errors == 0)"))
    growing = scenario(net("X = 1", 'inputs = { X = 1 }, outputs = { X = 2 }, rate = "X"'), "mean(X)", "[100]")
    loop = scenario(net("X = 0", "outputs = { X = 1 }, weight = 1", "inputs = { X = 1 }, rate = 1"), "mean(X)")
    servers = 'inputs = { X = 1 }, law = { law = "fixed", value = 1 }, servers = "infinite"'
    crowd = scenario(net("X = 1000000000", servers), "mean(X)")
    tasks = 'kind = "system"\ntasks = { arrival_rate = 1e9, work = 10 }'
    breeding = 'kind = "system"\nerrors = { count = 1, rate = 1 }\n'
    breeding += "repair = { time = 0, fix_probability = 0, inject_probability = 1 }"
    simulate, on_simpy, rare = (f"simulate {RUN} {how}" for how in ("--engine compiled", "--engine simpy", "--rare"))
    return [
        Case("file_bytes", "a scenario of 500 times the size", "solve", zeros(500 * size)),
        Case("file_bytes", "a failure file of that size", "fit", zeros(500 * size)),
        Case("file_bytes", "a workbook that is small until unpacked", "fit", packed(2 * size)),
        Case("depth", "a measure of minus signs", "solve", scenario(poisson, f"mean({'-' * 2 * limits['depth']}t)")),
        Case("terms", "a sum of 1e12 terms", "solve", scenario(poisson, "mean(sum(k for k in range(10**12)))")),
        Case("panels", "a periodic hazard over 1e9 periods", "solve", scenario(seasons, "mean(failures)", "[6e9]")),
        Case("points", "a grid of 1e12 times", "solve", scenario(poisson, "mean(t)", "{ stop = 1, points = 1e12 }")),
        Case("points", "dates eight centuries apart", "fit", "date\n2024-01-05\n2824-01-05\n"),
        Case("states", "a net of 2**40 markings", "solve", scenario(switches(40), "mean(on0)")),
        Case("states", "a net of 400 places", "solve", scenario(switches(200), "mean(on0)")),
        Case("states", "a ring of 400 places with 3 tokens", "solve", scenario(ring(400, 3), "mean(p0)")),
        Case("states", "a net that grows without bound", "solve", growing),
        Case("states", "1e12 projects in a study", f"recovery {RUN} --until 1 --projects {10**12}", counting),
        Case("levels", "the law of a count near 1e6", "solve", scenario(alternating, "prob(failures == 1e6)", "[2e6]")),
        Case("work", "uniformization to t = 1e12", "solve --method uniformization", long_path),
        Case("immediate", "endless immediate firings, compiled", simulate, loop),
        Case("immediate", "the same on SimPy", on_simpy, loop),
        Case("immediate", "the same in the solver", "solve", loop),
        Case("clocks", "1e9 components", simulate, scenario(components(10**9), "mean(up)")),
        Case("clocks", "1e9 busy servers, compiled", simulate, crowd),
        Case("clocks", "the same on SimPy", on_simpy, crowd),
        Case("clocks", "1e9 running tasks", simulate, scenario(tasks, "mean(finished)")),
        Case("injected", "every fix adds an error", simulate, scenario(breeding, "mean(errors)", forever)),
        Case("events", "a path to t = 1e12", simulate, long_path),
        Case("events", "a time_to that never comes", simulate, unreachable),
        Case("rounds", "--rare to t = 1e12", rare, scenario(components(2), "mean(up)", forever)),
        Case("rounds", "the same for a net of 20 places", rare, scenario(switches(10), "mean(on0)", forever)),
        Case("rounds", "an event that never comes", rare, scenario(switches(1), "ever(on0 == 2)", forever)),
        Case("stall", "a process that never yields", "python", STALLS.format(seconds=stall), waits=stall),
        Case("simpy_events", "a path to t = 1e12", on_simpy, long_path),
        Case("simpy_events", "a time_to that never comes", on_simpy, unreachable),
        Case("simpy_events", "the same for a net", on_simpy, scenario(switches(1), "time_to(on0 == 2)")),
    ]


def is_refused(case, status, message):
    return status in (2, 3) and f"limit {case.limit} = " in message


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS_CAP, SECONDS_CAP))


def run(arguments):
    """A fresh interpreter's exit status, standard error and use of resources."""
    # Each BLAS thread reserves address space, which would count against the cap on a large machine.
    options = {"env": os.environ | {"OPENBLAS_NUM_THREADS": "1"}, "preexec_fn": capped, "text": True}
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **options
    ) as child:
        message = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    return child.returncode, message, usage


def main(folder, chosen):
    limits, failed = documented(), 0
    if missing := {*limits, *chosen} - {case.limit for case in cases(limits)}:
        sys.exit(f"no case for: {', '.join(sorted(missing))}")
    for example in ("repair", "net", "system"):  # compiling is not what is measured
        run(["-m", "srsim_cli", "simulate", example, "-n", "10"])
    print(f"{'limit':<13} {'case':<42} status  seconds  of CPU  peak MB")
    for case in cases(limits):
        if chosen and case.limit not in chosen:
            continue
        arguments, started = case.arguments(folder), time.perf_counter()
        status, message, usage = run(arguments[1:] if case.command == "python" else ["-m", "srsim_cli", *arguments])
        seconds, peak = time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        figures = f"{status:6} {seconds:8.1f} {usage.ru_utime + usage.ru_stime:7.1f} {peak:8.0f}"
        print(f"{case.limit:<13} {case.what:<42} {figures}", flush=True)
        if not is_refused(case, status, message):
            print(f"  NOT REFUSED BY NAME: {message.strip()[-500:]}")
            failed += 1
        elif seconds > case.waits + MOST_SECONDS:
            print(f"  TOO SLOW: the target is {case.waits + MOST_SECONDS} s")
            failed += 1
    return int(failed > 0)


if __name__ == "__main__":
    from harness import machine

    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), sys.argv[1:]))
