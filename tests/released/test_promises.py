"""What release 16a70a7 offered still works, and gives the numbers that it gave.

The stored values were written by that release: library.json by snapshot.py, and the walkthroughs'
records by --results.
"""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import ardock as library
from tests.dialogue.harness import ardock
from tests.released import snapshot

STORED = Path(__file__).parents[1] / "stored" / "1"
RELEASE = json.loads((STORED / "library.json").read_text())
pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(scope="module")
def results():
    return snapshot.results()


def test_names_and_flags_remain():
    assert set(RELEASE["names"]) <= set(library.__all__)
    assert set(RELEASE["flags"]) <= set(snapshot.flags())


@pytest.mark.parametrize("name", RELEASE["signatures"])
def test_every_released_call_still_binds(name):
    released, present = RELEASE["signatures"][name], snapshot.signatures()[name]
    positional = [p[0] for p in released if p[1] != "KEYWORD_ONLY"]
    assert [p[0] for p in present if p[1] != "KEYWORD_ONLY"][: len(positional)] == positional
    defaults = {p[0]: p[2] for p in present}
    for parameter, _, default in released:
        assert default in ("required", defaults.pop(parameter)), parameter
    assert "required" not in defaults.values()


def assert_holds(stored, found, place):
    """`found` may have further fields."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, found[key], f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for k, pair in enumerate(zip(stored, found, strict=True)):
            assert_holds(*pair, f"{place}[{k}]")
    elif isinstance(stored, float):
        # A maximum found by a search is fixed to fewer digits than a closed form is.
        searched = place.startswith("transfer.")
        assert found == pytest.approx(stored, rel=1e-4 if searched else 1e-7, abs=1e-10), place
    else:
        assert found == stored, place


@pytest.mark.parametrize("name", RELEASE["results"])
def test_results_keep_their_fields_and_numbers(name, results):
    assert set(RELEASE["members"][name]) <= set(snapshot.members(results[name]))
    assert_holds(RELEASE["results"][name], snapshot.plain(results[name]), name)


@pytest.mark.parametrize("keys", sorted(STORED.glob("walkthroughs/*.key")), ids=lambda p: p.stem)
def test_the_walkthroughs_give_the_same_records(keys):
    Path("stored.jsonl").write_bytes(gzip.decompress(keys.with_suffix(".jsonl.gz").read_bytes()))
    run = ardock("--batch", keys, "--verify", "stored.jsonl")
    assert (run.status, "Verified" in run.out) == (0, True), run.err


def test_unusual_spellings_of_released_arguments_give_what_the_usual_ones_give():
    values = library.read_data(library.sample("macro.dat")).values[:, :2]
    usual = library.fit(values, 2, labels=["x", "y"])
    other = library.fit(values.tolist(), np.int64(2), noise=None, sar=None, labels="xy")
    assert (other.labels, other.aic) == (usual.labels, pytest.approx(usual.aic))
    listed, arrays = (
        library.transfer(usual.data, 0, kind([1, 0, 0]), kind([[1, 3]]))
        for kind in (list, np.array)
    )
    assert arrays.loglik == listed.loglik


def test_a_model_built_by_hand_on_data_has_the_tests_of_least_squares():
    fitted = library.fit(library.read_data(library.sample("macro.dat")), 2)
    known = {name: getattr(fitted, name) for name in ("data", "polynomial", "initial", "max_order")}
    built = library.ARModel(fitted.ar, fitted.sigma, fitted.labels, rows=fitted.rows, **known)
    np.testing.assert_allclose(library.granger(built).p_value, library.granger(fitted).p_value)
