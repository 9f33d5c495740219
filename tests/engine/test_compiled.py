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


def test_the_engine_imports_neither_numba_nor_scipy_until_it_filters():
    modules = ", ".join(
        f"ardock.engine.{m}" for m in ("fit.api", "analysis.decompose", "arimax.transfer")
    )
    listing = "print(*{'numba', 'scipy'} & set(sys.modules))"
    assert python(["-c", f"import sys, {modules}; {listing}"]) == [""]
