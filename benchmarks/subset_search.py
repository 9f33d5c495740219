"""The exhaustive search of lag sets on the lynx data, against a plain memoised numpy version."""

import json

import numpy as np

from ardock import subset_search
from benchmarks.timing import Row, process, require, speedup, timed
from tests.engine.plain import burg_search
from tests.engine.systems import SAMPLES, sample

TOP, FAR_TOP = 12, 20

_SEARCH = f"""
import json, sys
from ardock import read_data, subset_search
print(json.dumps(subset_search(read_data(sys.argv[1]), {FAR_TOP}).ranking[0]))
"""


def run() -> list[Row]:
    data = sample("lynx10.tsm")
    ours, found = timed(lambda: subset_search(data, TOP), repeats=5)
    peer, scores = timed(lambda: burg_search(data.values[:, 0], TOP))
    causal = {lags: aicc for lags, aicc in scores.items() if not np.isnan(aicc)}
    require(found.best.lags == min(causal, key=causal.get), "best lags")
    require(all(abs(aicc - causal[lags]) < 1e-7 for lags, aicc in found.ranking), "AICc")
    require(found.noncausal == len(scores) - len(causal), "fits that are not causal")
    seconds, megabytes, output = process(["-c", _SEARCH, SAMPLES / "lynx10.tsm"])
    require(json.loads(output)[1] <= found.best.aicc + 1e-7, "a wider search found a worse set")
    return [
        speedup(f"Subset search, lynx, {2**TOP:,} lag sets", ours, peer, 5),
        Row(
            f"The same to lag {FAR_TOP}, {2**FAR_TOP:,} sets, as a whole process",
            f"{seconds:.3g} s, {megabytes:.0f} MB",
        ),
    ]
