"""False and true links on simulated traps: explain, granger, PCMCI+ and VARLiNGAM."""

import warnings
from functools import partial

import ardock
from ardock.engine.core.arrays import interpolated
from benchmarks import causal_peers
from benchmarks.peers import Missing, skipped
from benchmarks.timing import Row
from benchmarks.traps import TRAPS, score

RECORDS, PEER_RECORDS = 100, 10  # a tenth of these without --full
MOST_FALSE = {True: 0.015, False: 0.05}  # by whether the trap can be cured


def granger(values, lags):
    """With lines drawn across the gaps, as for VARLiNGAM."""
    return ardock.granger(ardock.fit(interpolated(values), lags, min_order=1)).q_value < 0.05


PEERS = {"granger": granger, "PCMCI+": causal_peers.pcmci_plus, "VARLiNGAM": causal_peers.varlingam}


def _as_method(peer, lags, values):
    with warnings.catch_warnings(action="ignore"):
        found = peer(values, lags)
    return found, set()


def run(full=False):
    ours, theirs = (count if full else count // 10 for count in (RECORDS, PEER_RECORDS))
    peers = dict(PEERS)
    for name, trap in TRAPS.items():
        found, most = score(name, ours), MOST_FALSE[trap.curable]
        text = f"explain {found}, {found.named:.0%} named"
        for label, peer in list(peers.items()):
            method = partial(_as_method, peer, 8 if name == "long delays" else 3)
            try:
                other = score(name, ours if peer is granger else theirs, method)
                text += f"; {label} {other}"
            except Missing as reason:
                del peers[label]
                yield skipped(f"{label} on the traps", reason)
        goal = (f"at most {most:.1%} false", found.false <= most) if full else ()
        yield Row(f"Trap, {name}, {ours} records", text, *goal)
