"""Right and wrong links in real records with known causes: explain, PCMCI+ and VARLiNGAM.

--records names a folder of NAME.csv files and a truth.json, which gives for each NAME its true
"links" and its "absent" ones, as lists of [source, target]. Other pairs are not scored, and a link
without a direction claims nothing.
"""

import json
import time
import warnings
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

import ardock
from benchmarks import causal_peers
from benchmarks.peers import Missing, skipped
from benchmarks.timing import Row, at_most

LAGS = 3  # the peers', which are otherwise untuned
PEERS = {
    "PCMCI+": partial(causal_peers.pcmci_plus, undirected=()),
    "VARLiNGAM": causal_peers.varlingam,
}


def _tally(claims, truth):
    total = Counter()
    for name, claimed in claims.items():
        true, absent = ({*map(tuple, truth[name][kind])} for kind in ("links", "absent"))
        total.update(true=len(true), right=len(claimed & true), wrong=len(claimed & absent))
    right, wrong, true = total["right"], total["wrong"], total["true"]
    f1 = 2 * right / (right + wrong + true)
    text = f"{right} of {true} true links, {wrong} false, F1 {f1:.3f}"
    return text, right / true, right / max(right + wrong, 1), f1


def _explained(frame):
    start = time.process_time()
    return ardock.explain(frame).links, time.process_time() - start


def _ours(frames, truth):
    _explained(next(iter(frames.values())))  # so that imports are not timed
    found = {name: _explained(frame) for name, frame in frames.items()}

    def claims(*grades):
        return {
            name: {
                (k.source_label, k.target_label) for k in links if k.directed and k.grade in grades
            }
            for name, (links, _) in found.items()
        }

    text, recall, precision, _ = _tally(claims("firm"), truth)
    yield Row(
        "explain, firm", text, "65% of the true, 90% right", recall >= 0.65 and precision >= 0.9
    )
    text, *_, f1 = _tally(claims("firm", "tentative"), truth)
    yield Row("explain, firm or tentative", text, "F1 0.84", f1 >= 0.84)
    rng, seconds = np.random.default_rng(0), np.array([one[1] for one in found.values()])
    plain = np.array([_explained(rng.normal(size=one.shape))[1] for one in frames.values()])
    yield at_most("explain on all records", seconds.sum(), plain.sum(), "times white noise", 6)
    worst = (seconds / plain).argmax()
    yield at_most("explain on the slowest", seconds[worst], plain[worst], "times white noise", 20)


def run(records=None):
    if records is None:
        yield skipped("Real records", "they are not shipped; give --records FOLDER")
        return
    truth = json.loads((records / "truth.json").read_text("utf-8"))
    frames = {name: pd.read_csv(records / f"{name}.csv") for name in truth}
    yield from _ours(frames, truth)
    for label, peer in PEERS.items():
        claims = {}
        try:
            for name, frame in frames.items():
                with warnings.catch_warnings(action="ignore"):
                    paths = np.argwhere(peer(frame.to_numpy(float), LAGS))
                claims[name] = {(frame.columns[j], frame.columns[i]) for i, j in paths}
        except Missing as reason:
            yield skipped(label, reason)
        else:
            yield Row(label, _tally(claims, truth)[0])
