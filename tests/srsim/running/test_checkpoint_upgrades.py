"""A version that draws differently keeps a checkpoint's sums, goes on with unused streams, and says so."""

import math
import shutil
import sys
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pytest
from checkpoint_cases import CHANGED, OPTIONS, SEED, STORED, UNCHANGED, WITH_CODE
from law_cases import LATE
from places import FILES
from support import alternating, solved

import analytic
import srsim
from srsim.laws import Exponential
from srsim.models.nhpp import NHPP
from srsim.models.process import Process
from srsim.running import _blocks, _job, _simulator
from srsim.running._checkpoint import code, file
from srsim.running._checkpoint.code import is_sealed

SAYS_SO = "come from a version that draws differently"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "run.checkpoint"


@pytest.fixture
def streams(monkeypatch):
    """The stream and the count of each block that is drawn."""
    seen, run = [], _job.Job.run

    def noting(job, block, count):
        seen.append((block.index, count))
        return run(job, block, count)

    monkeypatch.setattr(_job.Job, "run", noting)
    return seen


def released(name, path):
    """Never make these files again: release 0.1.0 wrote them."""
    shutil.copy(FILES / "checkpoints" / f"format-1-{name}.checkpoint", path)
    model, measures = (CHANGED | WITH_CODE | UNCHANGED)[name]
    return lambda count, **more: srsim.simulate(model, measures, **OPTIONS, replications=count, checkpoint=path, **more)


def stored_totals(path):
    (run,) = file.read(path).runs[0].values()
    return run.known


@pytest.mark.parametrize("name", CHANGED)
def test_the_first_releases_sums_are_kept_and_its_streams_left_alone(name, path, streams):
    resume = released(name, path)
    kept = stored_totals(path)[STORED].summaries[0].mean
    same = resume(STORED)
    assert same.to_frame()["estimate"][:2].tolist() == kept.tolist()
    assert any(SAYS_SO in note for note in same.notes)

    streams.clear()
    grown = resume(1500)
    # The 300 end inside block 2, whose rest is given up. Block 0 is drawn only to compare.
    assert [one for one in streams if one[0]] == [(3, 256), (4, 512), (5, 432)]
    assert any(f"first {STORED} replications {SAYS_SO}" in note for note in grown.notes)
    frame = grown.to_frame()
    assert (abs(frame["estimate"] - solved(*CHANGED[name], OPTIONS["times"])) < 4 * frame["stderr"]).all()
    assert stored_totals(path)[STORED].summaries[0].mean.tolist() == kept.tolist()


@pytest.mark.parametrize("name", CHANGED)
def test_breaks_after_a_takeover_change_nothing(name, path):
    at_once = released(name, path)(900).to_frame()
    resume = released(name, path)
    for count in (301, 50, 700, 290):
        assert resume(count).replications == count
    assert resume(900).to_frame().equals(at_once)


@pytest.mark.parametrize("name", UNCHANGED)
def test_other_draws_are_those_of_the_first_release(name, path):
    resumed = released(name, path)(600)
    fresh = srsim.simulate(*UNCHANGED[name], **OPTIONS, replications=600, seed=SEED)
    np.testing.assert_allclose(resumed.to_frame()["estimate"], fresh.to_frame()["estimate"], rtol=1e-9)
    assert not any(SAYS_SO in note for note in resumed.notes)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the file holds a digest of Python 3.11's bytecode")
def test_a_small_change_in_what_users_code_reads_is_seen_through_a_change_of_draws(path):
    resume, delay = released("stationary-process", path), Path("delay.txt")
    for count in (400, 500):  # before the takeover, and after it
        delay.write_text("1.1")
        with pytest.raises(srsim.InputError, match="come out differently"):
            resume(count)
        delay.write_text("1")
        assert any(SAYS_SO in note for note in resume(count).notes)


def upgrade(path, monkeypatch):
    """From here on, every seed gives other seeds, and the file is of an older NumPy."""
    contents, draw_seeds = file.read(path), _simulator.draw_seeds
    contents.versions[0]["numpy"] = "1.0"
    file.write(path, contents)
    monkeypatch.setattr(_simulator, "draw_seeds", lambda seed, *rest: draw_seeds(seed + 1000, *rest))


@pytest.mark.parametrize(
    ("intensity", "engine"), [({"form": "constant", "rate": 2}, "compiled"), (lambda t: 2 + math.sin(t), "simpy")]
)
@pytest.mark.parametrize(("first", "used"), [(50, 1), (256, 2), (300, 3)])
def test_any_later_version_takes_a_run_over(path, monkeypatch, streams, intensity, engine, first, used):
    def run(count):
        model, options = NHPP(intensity=intensity), {"engine": engine, "seed": 1, "jobs": 1, "checkpoint": path}
        return srsim.simulate(model, "mean(failures)", [1, 2], replications=count, **options)

    before = run(first).to_frame()
    for held in (first, first + 40):  # two upgrades in a row
        upgrade(path, monkeypatch)
        streams.clear()
        assert any(f"first {held} replications {SAYS_SO}" in note for note in run(held + 40).notes)
        assert streams[-1] == (used + (held > first), 40)
    assert run(first).to_frame().equals(before)


def test_an_upgrade_does_not_excuse_code_that_reads_a_file(path, monkeypatch):
    def process(sim):
        yield sim.env.timeout(float(Path("delay").read_text()) * sim.rng.random())
        sim.add(failures=1)

    def run():
        model = Process(process=process, initial={"failures": 0})
        srsim.simulate(model, "mean(failures)", 0.5, replications=200, seed=1, checkpoint=path)

    Path("delay").write_text("1")
    run()
    upgrade(path, monkeypatch)
    Path("delay").write_text("1.01")
    before = path.read_bytes()
    with pytest.raises(srsim.InputError, match=r"come out differently.*resume it with numpy 1\.0"):
        run()
    assert path.read_bytes() == before


@pytest.mark.parametrize("has_its_code", [True, False])
def test_an_upgrade_takes_over_a_users_law_only_if_the_file_knows_its_code(path, monkeypatch, has_its_code):
    def run():
        model = alternating(LATE, LATE)
        return srsim.simulate(model, "mean(uptime)", [2, 4], replications=200, seed=1, checkpoint=path)

    run()
    upgrade(path, monkeypatch)
    if has_its_code:
        assert any(SAYS_SO in note for note in run().notes)
        return
    contents = file.read(path)
    del contents.questions[0]["code"]
    file.write(path, contents)
    with pytest.raises(srsim.InputError, match="come out differently"):
        run()


def test_an_upgrade_does_not_excuse_sums_of_another_size(path, monkeypatch):
    def run(rate, checkpoint):
        model = NHPP(intensity={"form": "constant", "rate": rate})
        srsim.simulate(model, "mean(failures)", 1, replications=1000, seed=1, checkpoint=checkpoint)

    run(2, path)
    run(4, other := path.with_name("other"))
    contents = file.read(path)
    contents.runs = file.read(other).runs
    file.write(path, contents)
    upgrade(path, monkeypatch)
    with pytest.raises(srsim.InputError, match="come out differently"):
        run(2, path)


@pytest.mark.parametrize(
    ("source", "sealed"),
    [
        ("import math, numpy\ndef f(t): return math.exp(-t) + numpy.sin(t) ** 2", True),
        ("from math import exp\nlaw = Exponential(rate=2)\ndef f(t): return exp(law.rate)", True),
        ("def f(t): return len(open('x').name)", False),
        ("import os\ndef f(t): return len(os.environ)", False),
        ("from os import getenv\ndef g(): return getenv('X')\ndef f(t): return g()", False),
        ("from numpy import loadtxt as get\ndef f(t): return get('x')", False),
        ("def f(t):\n  import mine\n  return mine.RATE", False),
    ],
)
def test_sealed_code_reads_nothing_from_outside(source, sealed):
    exec(source, names := {"__name__": "__main__", "Exponential": Exponential})
    assert is_sealed(NHPP(intensity=names["f"])) == sealed


def test_cut_blocks_cover_every_replication_once_with_streams_of_their_own():
    cut = list(islice(_blocks.blocks(512, [50, 178, 1000]), 12))
    assert [block.index for block in cut] == list(range(12))
    assert all(early.start + early.size == late.start > early.start for early, late in pairwise(cut))
    assert {0, 50, 178, 1000} <= {block.start for block in cut}


STORED_DIGESTS = {
    srsim.data.read: "c3c4b709b024faa632aa53d4ce99dbb7",
    srsim.generate: "3011df40cf82504328eb6f71e33b08d4",
    srsim.limits: "5390da7262fa2d91984927446f4ddebc",
    srsim.load: "3d86b79e02be75da83e4b16f7711aa7d",
    srsim.simulate: "8a17256512a796666e14ed3af02f91d8",
    srsim.trace: "cde4d940f9e07d4de3d01ddd6b5c7615",
    analytic.fit: "095ce2812cd763bb348ddf329c4b98a0",
    analytic.rank: "98a185a2f011455b7b2dd06e76b23380",
    analytic.solve: "e7fd5f7521e5d17b629ac04fee846017",
    analytic.modules.failure_rate: "1b5c2f819f66bf2ac9021227d8b2bc18",
}


@pytest.mark.parametrize("function", STORED_DIGESTS, ids=lambda function: function.__name__)
def test_a_public_function_keeps_the_digest_that_format_1_stores(function, monkeypatch):
    installed = (*code._libraries(), Path(analytic.__file__).parent.resolve())
    monkeypatch.setattr(code, "_libraries", lambda: installed)
    assert code.fingerprint(function) == STORED_DIGESTS[function]
