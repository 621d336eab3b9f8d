"""Seeds, blocks, jobs and precision."""

import json
from itertools import islice

import joblib
import numpy as np
import pytest
from support import ENGINES

import srsim
from srsim.paths._seeds import draw_seeds
from srsim.running._blocks import blocks

MEASURES = ["availability", "var(uptime)", "rate(failures)", "time_to(errors == 0)"]


@pytest.mark.parametrize(("engine", "replications"), [("compiled", 300_001), ("simpy", 1501)])
def test_the_csv_is_the_same_for_any_number_of_jobs(cli, engine, replications):
    def output(seed, jobs):
        options = ["--engine", engine, "--replications", replications, "--seed", seed, "--jobs", jobs]
        return cli("simulate", "repair-laws", *options, "--format", "csv").out

    one = output(7, 1)
    assert one.startswith("measure,t,estimate,stderr,low,high\n")
    assert one == output(7, 2) == output(7, 3) != output(8, 1)


def test_the_backend_does_not_matter(paper):
    usual = srsim.simulate(paper, MEASURES, [1, 5], replications=5000, seed=1, jobs=1).to_frame()
    with joblib.parallel_config(backend="loky"):
        assert srsim.simulate(paper, MEASURES, [1, 5], replications=5000, seed=1, jobs=2).to_frame().equals(usual)


def test_blocks_tile_the_replications_and_share_no_stream():
    first = list(islice(blocks(2048), 40))
    assert [block.start for block in first[1:]] == list(np.cumsum([block.size for block in first[:-1]]))
    words = [draw_seeds(seed, block.index, block.size, None)[0][:, :3] for block in first for seed in (0, 1, 2**32)]
    assert len(np.unique(np.concatenate(words))) == sum(own.size for own in words)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_path_does_not_depend_on_what_else_is_asked(paper, engine):
    alone = srsim.simulate(paper, "availability", [2], replications=700, seed=1, engine=engine).to_frame()
    among = srsim.simulate(paper, MEASURES, [2, 30], replications=700, seed=1, engine=engine).to_frame()
    assert alone.iloc[0].equals(among.iloc[0])


def test_a_result_records_what_replays_it(paper):
    result = srsim.simulate(paper, MEASURES, [1, 5], replications=1000)
    record = json.loads(json.dumps(result.provenance))
    options = {name: record[name] for name in ("seed", "replications", "engine")}
    again = srsim.simulate(srsim.models.Repair(**record["model"]), record["measures"], record["times"], **options)
    assert again.to_frame().equals(result.to_frame())
    assert record["versions"]["srsim"] == srsim.__version__


def test_precision_is_reached_without_much_to_spare(paper):
    arguments = (paper, ["availability", "mean(failures)"], [0, 1, 5])
    result = srsim.simulate(*arguments, precision=0.004, seed=1)
    frame = result.to_frame().query("estimate > 0")
    assert result.precision_reached
    assert 0.004 / 1.5 < ((frame["high"] - frame["low"]) / 2 / frame["estimate"]).max() <= 0.004
    assert srsim.simulate(*arguments, replications=result.replications, seed=1).to_frame().equals(result.to_frame())


def test_precision_stops_at_the_cap_and_says_so(cli):
    outcome = cli("simulate", "repair", "--precision", 0.001, "--replications", 5000, "--seed", 1)
    assert outcome.status == 3
    assert "precision 0.001 was not reached in 5,000 replications" in outcome.err
