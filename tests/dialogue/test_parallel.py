"""--jobs, --mpi and Dask give what one process gives, and the workers outlive faults."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import ardock as library
from ardock.dialogue.run import workers
from ardock.engine.core.jobs import run_jobs
from tests.dialogue.harness import MACRO, PROGRAM, ardock, keys_for, posix_only, records_in

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")
# Each of the engine's parallel steps: draws, autodock, subset search, BAYSEA, optimiser starts.
ALL_JOBS = (
    "d|seatbelts.dat|1 2|1|y|1|c|n|0|n|bands on 260|i 2|a|all|subset search 6 ml|refit|"
    "y|1|s|12 12|f|n|0|y|n|"
)


@pytest.fixture(params=["jobs", "mpi"])
def parallel(request):
    if request.param == "jobs":
        return [*PROGRAM, "--jobs", "2"]
    if not os.environ.get("REQUIRE_MPI"):
        pytest.importorskip("mpi4py")
    return [MPIEXEC, "-n", "3", *PROGRAM, "--mpi"]


def launch(command, *arguments):
    return subprocess.run(
        [*command, *arguments],
        capture_output=True,
        text=True,
        timeout=300,
        stdin=subprocess.DEVNULL,
    )


def test_results_do_not_depend_on_the_workers(parallel):
    alone = ardock("--batch", keys_for(ALL_JOBS))
    done = launch(parallel, "--batch", "a.key", "--results", "r.jsonl")
    assert done.returncode == 0, done.stderr
    assert records_in("r.jsonl") == alone.records


def test_several_key_files_keep_apart_and_outlive_a_failure(parallel):
    Path("other").mkdir()
    keys_for(MACRO + "p|save p.csv|")
    keys_for(MACRO.replace("2 fixed", "1") + "p|save p.csv|", "other/a.key")
    Path("bad.key").write_text("ARdock:\nq\n")
    keys = ["--batch", "bad.key", "a.key", "missing.key", "other/a.key"]
    alone = ardock(*keys, "--out", "alone")
    done = launch(parallel, *keys, "--out", "out", "--results", "r.jsonl")
    assert (done.returncode, alone.status) == (2, 2)
    assert "bad.key, line 1" in done.stderr
    assert records_in("out/r.jsonl") == alone.records
    assert [(record["run"], record["order"]) for record in alone.all("model")] == [
        ("a", 2),
        ("a-2", 1),
    ]
    assert Path("out/a/p.csv").read_text() != Path("out/a-2/p.csv").read_text()
    assert ardock("--batch", "a.key", "other/a.key", "--verify", "out/r.jsonl").status == 0


def test_workers_share_the_cores_with_blas():
    with workers.processes(os.cpu_count()) as pool:
        assert pool.submit(os.getenv, "MKL_NUM_THREADS").result() == "1"


def test_mpi_without_its_extra_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    run = ardock("--mpi")
    assert (run.status, "pip install mpi4py" in run.err) == (2, True)


@posix_only
def test_a_killed_worker_fails_only_its_command():
    with workers.processes(2) as pool:
        with pytest.raises(library.InputError, match="A worker process died"):
            run_jobs(signal.raise_signal, [signal.SIGKILL] * 2, pool)
        assert run_jobs(abs, [-1, -2, -3], pool) == [1, 2, 3]
        for idle in multiprocessing.active_children():
            idle.kill()
            idle.join()
        assert run_jobs(abs, [-4, -5], pool) == [4, 5]
    assert not multiprocessing.active_children()


def test_an_error_in_a_worker_arrives_as_it_is_and_stops_the_other_jobs():
    with workers.processes(2) as pool:
        with pytest.raises(ValueError, match="non-negative") as caught:
            run_jobs(time.sleep, [-1, 600, 600, 600], pool)
        assert "In a worker" in caught.value.__notes__[0]
        assert len(run_jobs(time.sleep, [0, 0], pool)) == 2


def test_ctrl_c_ends_the_jobs_that_are_running():
    def interrupt(message, share):
        if share:
            running.extend(multiprocessing.active_children())
            raise KeyboardInterrupt

    running = []
    with workers.processes(2) as pool:
        with pytest.raises(KeyboardInterrupt):
            run_jobs(time.sleep, [0.2, 600, 600], pool, interrupt)
        ended = multiprocessing.connection.wait([worker.sentinel for worker in running], 30)
        assert ended
        assert run_jobs(abs, [-1, -2], pool) == [1, 2]


@posix_only
def test_ctrl_c_does_not_reach_a_worker_that_is_starting(capfd):
    with workers.processes(1) as pool:
        future = pool.submit(abs, -1)
        while not future.done():
            for worker in multiprocessing.active_children():
                os.kill(worker.pid, signal.SIGINT)
            time.sleep(0.005)
        assert future.result() == 1
    assert capfd.readouterr().err == ""


def test_dasks_executor_gives_what_one_process_gives():
    from distributed import Client

    macro, belts, lynx = (
        library.read_data(library.sample(name))
        for name in ("macro.dat", "seatbelts.dat", "lynx10.tsm")
    )
    model = library.fit(macro, 2)

    def results(executor):
        draws = library.draw(model, 600, executor=executor)
        seasonal = library.fit(belts.select([0, 1]), 1, periods=[12, 12], executor=executor)
        return [
            draws.ar,
            library.autodock(model, draws=draws, executor=executor).agreement,
            library.subset_search(lynx, 5, "ml", executor=executor).best.model.ar,
            seasonal.ar,
        ]

    # Over loopback, since Dask's in-process transport looks for the machine's outward address.
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with Client(n_workers=1, threads_per_worker=2, **local) as client:
        shared = results(client.get_executor())
        assert client.cluster.workers[0].state.executed_count > 10
    for there, here in zip(shared, results(None), strict=True):
        np.testing.assert_array_equal(there, here)
