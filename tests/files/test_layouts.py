"""The made-up files of layouts/, opened as a newcomer would, against their expected.json."""

import json
from pathlib import Path

import numpy as np
import pytest

from ardock.files.data import read_data
from tests.dialogue.harness import ardock
from tests.files.making import seconds

LAYOUTS = Path(__file__).with_name("layouts")
CASES = json.loads((LAYOUTS / "expected.json").read_text())


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_auto_fits_what_the_file_holds(case):
    expected = dict(case)
    path, options = LAYOUTS / expected.pop("file"), expected.pop("options", {})
    flags = [f"--{key}={one}" for key, value in options.items() for one in np.atleast_1d(value)]
    run = ardock(path, "--auto", "--results", "r", *flags)
    assert run.status == 0, run.err
    assert expected.pop("says", "") in run.out
    records = map(json.loads, Path("r").read_text().splitlines())
    data = read_data(path, **options).select(
        next(r["channels"] for r in records if r["kind"] == "model")
    )
    found = {"channels": data.channels, "rows": data.rows, "gaps": data.gaps}
    found |= {"first": data.values[0, 0], "seconds": seconds(data)}
    for key, right in expected.items():
        assert np.isclose(found[key], right, rtol=2e-3, atol=0).any(), key
