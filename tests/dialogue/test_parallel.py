"""--jobs and --mpi give what one process gives."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ardock.dialogue.run import workers
from tests.dialogue.harness import MACRO, PROGRAM, ardock, keys_for, records_in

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
