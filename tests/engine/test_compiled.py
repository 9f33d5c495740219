"""Compiling happens once, is announced, and is cached also where the install is read-only."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import ardock

PROGRAM = """
import logging, sys
from ardock.engine.kalman.jit import compiled

logging.basicConfig(stream=sys.stdout, format="%(message)s", level=logging.INFO)

@compiled
def double(number):
    return 2 * number

print(double(21))
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""
WITHOUT_THE_OPTION = """
from numba.core.cpu import CPUTargetOptions
for kind in CPUTargetOptions.__mro__:
    if "_nrt" in vars(kind):
        del kind._nrt
"""


def python(arguments, **variables):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    root = str(Path(ardock.__file__).parents[1])
    return subprocess.run(
        [sys.executable, *arguments],
        env={**inherited, "PYTHONPATH": root, **variables},
        capture_output=True,
        text=True,
        check=True,
    ).stdout.splitlines()


@pytest.fixture
def run(tmp_path):
    """Runs the program where neither its own folder nor the home can hold a cache."""
    # Files in the folders' places stop root too, which permissions would not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "program.py").write_text(PROGRAM)
    blocked = str(tmp_path / "__pycache__")
    folders = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": str(tmp_path)}
    return lambda: python([tmp_path / "program.py"], **folders)


@pytest.mark.skipif(os.name != "posix", reason="The private cache needs user ids.")
def test_a_read_only_install_compiles_once_into_a_private_folder(run, tmp_path):
    assert run() == ["compiling, once", "42"]
    assert run() == ["42"]
    (cache,) = tmp_path.glob("ardock-cache-*")
    cache.chmod(0o777)
    assert run() == ["compiling, once", "42"]


@pytest.fixture
def cached(tmp_path):
    def run(prelude=""):
        program = tmp_path / "program.py"
        if not program.exists():
            program.write_text(prelude + PROGRAM)
        return python([program], NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    return run


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda data: data[:50]), ("nbc", lambda data: data[:400] + bytes(600) + data[1000:])],
)
def test_a_damaged_cache_is_written_afresh(suffix, damage, cached, tmp_path):
    cached()
    (path,) = tmp_path.glob(f"cache/*/*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert cached() == ["compiling, once", "42"]
    assert cached() == ["42"]


@pytest.mark.skipif(os.name != "posix", reason="A limit on file sizes stands for the full disk.")
def test_a_full_disk_costs_only_the_cache(cached, tmp_path):
    assert cached(FULL_DISK) == ["compiling, once", "42"]
    assert not list(tmp_path.glob("cache/*/*.nbc"))


def test_numba_need_not_have_its_private_option(cached):
    assert cached(WITHOUT_THE_OPTION) == ["compiling, once", "42"]
    assert cached() == ["42"]


def test_the_warm_up_leaves_nothing_to_compile(tmp_path):
    program = """
from ardock.engine.kalman import warm_up
warm_up.start(diffuse=False)
import ardock
from numba.core.event import install_recorder
with install_recorder("numba:compile") as compilations:
    model = ardock.fit(ardock.read_data(ardock.sample("airquality.csv")), 1, maximise=True)
print(model.converged, len(compilations.buffer))
"""
    assert python(["-c", program], NUMBA_CACHE_DIR=str(tmp_path)) == ["True 0"]


def test_the_engine_imports_neither_numba_nor_scipy_until_it_filters():
    modules = ", ".join(
        f"ardock.engine.{m}" for m in ("fit.keywords", "analysis.decompose", "arimax.transfer")
    )
    listing = "print(*{'numba', 'scipy'} & set(sys.modules))"
    assert python(["-c", f"import sys, {modules}; {listing}"]) == [""]
