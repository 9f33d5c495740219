"""The package as a whole: its layers, its start, its public names and its installation."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ardock
from tests.dialogue.harness import PROGRAM, one_way

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("arguments", "unloaded"),
    [
        ([], {"numpy", "scipy", "numba", "plotext"}),
        (["macro.dat", "--auto"], {"scipy", "numba", "pyarrow"}),
    ],
)
def test_the_first_prompt_needs_no_heavy_library(arguments, unloaded, folder):
    program = "import sys; from ardock.cli import main; main(); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], input="quit\n", capture_output=True, text=True
    )
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "rich" in loaded
    assert not loaded & unloaded


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "library.md").read_text()
    for name in ardock.__all__:
        assert getattr(ardock, name).__doc__, name
        assert f"`{name}" in manual, name


def test_a_dataframe_and_an_array_give_one_model_with_a_useful_repr():
    model = ardock.fit(pd.DataFrame(one_way(), columns=["x", "y"]), 4)
    np.testing.assert_array_equal(model.ar, ardock.fit(one_way(), 4).ar)
    assert repr(model).startswith("<ARModel of x, y: order 2, least squares")
    assert repr(ardock.granger(model)) == "<Granger at 5%: x -> y>"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed_outside_the_checkout(source, folder):
    def pip(*arguments):
        command = [
            sys.executable,
            "-m",
            "pip",
            *arguments,
            "--no-deps",
            "--no-build-isolation",
            "-q",
        ]
        subprocess.run(command, check=True, capture_output=True)

    if source == "wheel":
        pip("wheel", ROOT, "-w", "dist")
        package = next(Path("dist").iterdir())
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is no git repository")
    pip("install", package, "--target", "site")
    environment = {**os.environ, "PYTHONPATH": str(folder / "site")}

    def installed(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, env=environment, input="?\n", capture_output=True, text=True, check=True
        ).stdout

    assert str(folder) in installed("-c", "import ardock; print(ardock.sample('macro.dat'))")
    assert "Path from" in installed("site/bin/ardock", "--demo")
    assert "Path from" in installed("-m", "ardock", "--batch", "feedback.key")
    assert Path("site/ardock/py.typed").exists()


def test_compiling_is_announced_on_standard_error(folder):
    command = [*PROGRAM, "airquality.csv", "--auto"]
    fresh = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    errors = [
        subprocess.run(command, env=fresh, input=b"", capture_output=True).stderr for _ in "12"
    ]
    assert errors == [b"compiling, once\n", b""]
