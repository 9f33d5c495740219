"""The first run on a file with gaps, which compiles the filter, against a later one.

Nobody types here, so none of the compiling is hidden behind the prompts.
"""

import json
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.timing import Row, at_most, process, require

ROOT, GOAL = Path(__file__).parents[1], 6


def _fit(folder, repeats):
    """(seconds, the model's record)."""
    results = Path(folder, "results")
    flags = ["--auto", "--out", folder, "--results", results]
    seconds = process(["-m", "ardock", ROOT / "samples" / "airquality.csv", *flags], repeats, ROOT)[
        0
    ]
    records = map(json.loads, results.read_text().splitlines())
    return seconds, next(record for record in records if record["kind"] == "model")


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        (first, model), (later, again) = _fit(folder, 1), _fit(folder, 3)
        require(any(Path(folder).glob("*/*.nbc")), "nothing was compiled")
    require(model["converged"] and model == again, "the first fit and a later one")
    return [at_most("The first `ardock airquality.csv --auto`", first, later, "later runs", GOAL)]
