"""The speed of explain against tigramite's PCMCI, its growth with the rows, and its memory."""

import tempfile
from pathlib import Path

import numpy as np

import ardock
from benchmarks.causal_peers import pcmci
from benchmarks.peers import Missing, skipped
from benchmarks.timing import Row, at_most, peak_memory, process, require, speedup, timed
from benchmarks.traps import claimed

LAGS = 3  # PCMCI's; explain looks 20 rows back
_FIT = "d)ata, m)odel or g)enerated data ?\nd\ndata file:\ndata.npy\nselect components:\nall\n"
_FIT += "Initial data length:\n20\nnew model?\ny\nmax AR order:\n20\nmean component: c?l?s?\nc\n"
_FIT += "SAR: a?m?n?\nn\nTAR controller dim.:\n0\nDALL?\nn\nARdock:\n"


def chain(rows, channels):
    """Simulated: each channel is AR(1), and drives the next."""
    ar = 0.5 * np.eye(channels) + 0.3 * np.eye(channels, k=-1)
    model = ardock.ARModel(ar[None], np.eye(channels), tuple(f"x{k}" for k in range(channels)))
    return ardock.simulate(model, rows).values


def _against_pcmci():
    values, work = chain(4_000, 25), "explain, 4,000 x 25, against PCMCI"
    truth = np.eye(25, k=-1, dtype=bool)
    ours, found = timed(lambda: ardock.explain(values))
    require(np.array_equal(claimed(found.links, 25, ["firm", "tentative"]), truth), "our links")
    try:
        pcmci(values[:100, :2], 1)  # so that its imports are not timed
    except Missing as reason:
        return skipped(work, reason)
    peer, links = timed(lambda: pcmci(values, LAGS), repeats=1)
    require(links[truth].all(), "PCMCI's links")
    return speedup(work, ours, peer, 20)


def _long(folder):
    values = chain(1_000_000, 10)
    short, long = (timed(lambda n=n: ardock.explain(values[:n]), 1)[0] for n in (250_000, 10**6))
    yield at_most("explain, 1,000,000 x 10", long, short, "times that of 250,000 rows", 5)
    np.save(folder / "data.npy", values)
    _, peak, _ = process(["-m", "ardock", "data.npy", "--explain"], cwd=folder)
    yield peak_memory("explain, 1,000,000 x 10", peak, 1000)

    def peak_after(commands):
        (folder / "run.key").write_text(f"{_FIT}{commands}\n")
        return process(["-m", "ardock", "--batch", "run.key"], cwd=folder)[1]

    fit = peak_after("q")
    for command in ("check", "report r.html"):
        peak, work = peak_after(command), f"{command.split()[0]}, 1,000,000 x 10: peak memory"
        measured = f"{peak / fit:.2f} times the fit's ({peak:.0f} MB against {fit:.0f} MB)"
        yield Row(work, measured, "at most 1.5", peak <= 1.5 * fit)


def run():
    yield _against_pcmci()
    with tempfile.TemporaryDirectory() as folder:
        yield from _long(Path(folder))
