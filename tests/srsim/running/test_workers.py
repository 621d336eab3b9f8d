"""One seed gives one result: on a dask cluster, with a worker killed, and after kill -9."""

import os
import signal
import socket
import subprocess
import sys
import time

import joblib
import pytest

import srsim
import validation
from srsim.models.process import Process
from srsim.running._checkpoint import file
from srsim.running._cluster import backend, worker as cluster_worker
from srsim.running._scheduler import in_order
from validation._checks import suite as _suite

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def local_cluster(workers, **options):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **options,
    )


@pytest.fixture(scope="module")
def dask():
    with local_cluster(1) as cluster:
        yield {"backend": "dask", "scheduler": cluster.scheduler_address}


def visiting(act):
    """A model that calls `act` in each replication that runs in another process."""
    home = os.getpid()

    def process(sim):
        if os.getpid() != home:
            act()
        yield sim.env.timeout(sim.rng.exponential())
        sim.set(size=sim.rng.random())

    return Process(process=process, initial={"size": 0.0})


def sizes(model, **options):
    return srsim.simulate(model, ["mean(size)", "var(size)"], [1, 2], replications=3000, seed=1, **options).to_frame()


@pytest.mark.parametrize("backend", ["local", "dask"])
def test_a_killed_worker_changes_nothing(request, tmp_path, backend):
    calls = tmp_path / "calls"

    def die_once():
        with calls.open("ab") as log:
            log.write(b".")
            is_due = log.tell() == 1000
        if is_due:
            os.kill(os.getpid(), signal.SIGKILL)

    options = request.getfixturevalue("dask") if backend == "dask" else {"jobs": 2}
    assert sizes(visiting(die_once), **options).equals(sizes(visiting(die_once), jobs=1))
    assert calls.stat().st_size > 3000 - 256  # so some were run twice


def test_workers_that_keep_dying_end_the_run():
    with pytest.raises(srsim.NoAnswerError, match="died 3 times in a row"):
        list(in_order(os._exit, [(1,), (1,)], 2, None, prefer="processes"))


@pytest.mark.parametrize(
    "command",
    [
        "simulate repair -n 300001",
        "validate repair -n 1500 --engine simpy",
        "compare repair --markov -n 2000",
        "sweep repair --vary lifetime[0].rate=1,2 --by simulation -n 2000",
    ],
)
def test_a_cluster_prints_what_one_job_does(cli, dask, command):
    arguments = [*command.split(), "--seed", 1, "--format", "json"]
    here, there = cli(*arguments, "--jobs", 1), cli(*arguments, "--backend", "dask", "--scheduler", dask["scheduler"])
    assert '"estimate"' in here.out
    assert (there.status, there.out) == (here.status, here.out)


def test_the_suite_is_the_same_side_by_side(dask, monkeypatch):
    plans = (_suite._Plan(2000, slice(2)), _suite._Plan(500, slice(1)))
    monkeypatch.setattr(_suite, "_CASES", {"repair": plans, "system-repair": plans})

    def frame(**options):
        return validation.check_scenarios(seed=1, tolerance=0.2, **options).to_frame()

    with joblib.parallel_config(backend="threading"):
        assert frame(jobs=2).equals(one := frame(jobs=1))
    assert frame(**dask).equals(one)


def test_an_error_on_a_worker_is_the_users_own(dask):
    with pytest.raises(srsim.InputError, match=r"ZeroDivisionError.*replication \d+ of seed 1"):
        sizes(visiting(lambda: 1 / 0), **dask)


def test_workers_with_other_software_are_refused(dask, monkeypatch):
    older = {**cluster_worker.software(), "srsim": "0.0.1"}
    with backend.connected(dask["scheduler"]) as cluster:
        monkeypatch.setattr(cluster_worker, "software", lambda: older)
        with pytest.raises(srsim.InputError, match="a worker that joined the cluster has srsim"):
            list(in_order(abs, [(1,)], -1, cluster))
    with pytest.raises(srsim.InputError, match=f"has srsim {srsim.__version__}, and this machine 0.0.1"):
        sizes(visiting(print), **dask)


def test_a_cluster_that_cannot_work_is_named(cli, monkeypatch):
    def error(*options):
        outcome = cli("simulate", "repair", *options)
        assert (outcome.status, outcome.out) == (2, "")
        return outcome.err

    assert "needs a scheduler's address" in error("--backend", "dask")
    assert "is for the backend 'dask'" in error("--scheduler", "tcp://127.0.0.1:1")
    with local_cluster(0, processes=False, protocol="tcp://") as empty:
        options = ["--backend", "dask", "--scheduler", empty.scheduler_address]
        monkeypatch.setattr(backend, "_FIRST_WORKER_SECONDS", 0.1)
        assert "has no workers" in error(*options)
    monkeypatch.setattr(backend, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        options[-1] = f"127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot reach a dask scheduler" in error(*options)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "needs the extra 'dask'" in error(*options)


def test_a_cluster_that_loses_its_workers_ends_the_run(monkeypatch):
    monkeypatch.setattr(backend, "_DESERTED_SECONDS", 0.3)
    with (
        local_cluster(1, processes=False, protocol="tcp://") as local,
        backend.connected(local.scheduler_address) as cluster,
    ):
        local.scale(0)
        while local.scheduler.workers:
            time.sleep(0.01)
        with pytest.raises(srsim.NoAnswerError, match="has had no workers"):
            list(in_order(abs, [(1,)], -1, cluster))


def test_a_run_resumes_after_kill_9(cli, tmp_path):
    path, arguments = tmp_path / "run.checkpoint", ["simulate", "repair", "--format", "csv"]

    def stored():
        return max(max(run.known) for run in file.read(path).runs[0].values()) if path.exists() else 0

    program = (
        "import srsim.running._checkpoint.checkpoint as c, srsim_cli; c._SECONDS_BETWEEN_SAVES = 0; srsim_cli.main()"
    )
    process = subprocess.Popen([sys.executable, "-c", program, *arguments, "-n", "1e12", "--checkpoint", path])
    try:
        while stored() < 1000:
            assert process.poll() is None
            time.sleep(0.01)
    finally:
        process.kill()
    assert process.wait() == -signal.SIGKILL
    arguments += ["-n", stored() + 12_345]
    assert cli(*arguments, "--checkpoint", path).out == cli(*arguments, "--seed", file.read(path).seed).out != ""
