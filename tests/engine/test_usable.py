"""The default selection of channels, and the default order on data with holidays."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import ardock
from ardock.engine.data.usable import _correlations, _promising, usable_channels
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.regression import usable_rows
from tests.dialogue import harness

ROWS = np.arange(300)
TRUE = lfilter([10], [1, -0.7], np.random.default_rng(0).normal(size=(300, 3)), axis=0)
A, B, C = TRUE.T
ROUNDINGS = {
    "exact": lambda x: x,
    "decimals": lambda x: x.round(2),
    "whole": np.rint,
    "digits": np.vectorize(lambda x: float(f"{x:.4g}")),
    "single": lambda x: x.astype(np.float32),
    "converter": lambda x: np.rint(x / 0.0977) * 0.0977 + 0.03,
}
DERIVED = {
    "sum": A + B - 3 * C,
    "duplicate": 1.8 * B + 32,
    "delayed copy": np.r_[np.ones(7), 2 * C[:-7]],
    "difference": np.diff(A, prepend=np.nan),
}
USELESS = [
    ("empty", np.where(ROWS < 3, A, np.nan)),
    ("constant", np.where(ROWS % 9, 7.5, np.nan)),
    ("counter", (ROWS + 100) % 256),
    ("counter", ROWS % 7),
    ("counter", ROWS // 10),
    ("counter", (ROWS / 60).round(3)),
    ("counter", (ROWS // 24) % 7),
    ("counter", np.cumsum(np.random.default_rng(3).uniform(1, 1.08, 300))),
    ("pattern", ROWS % 24 < 8),
    ("marker", ROWS > 5),
]


def causes(*columns):
    found = usable_channels(ardock.as_recording(np.column_stack(columns)))
    return {left.channel: left.cause for left in found.left_out}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("cause", DERIVED)
def test_what_follows_from_other_channels_to_rounding(cause, rounding):
    assert causes(ROUNDINGS[rounding](np.column_stack([TRUE, DERIVED[cause]]))) == {3: cause}


@pytest.mark.parametrize(("cause", "column"), USELESS)
def test_what_is_useless_by_itself(cause, column):
    assert causes(column, TRUE) == {0: cause}


def test_the_total_goes_and_its_parts_stay():
    assert causes((A + B).round(1), TRUE.round(1)) == {0: "sum"}


def test_close_or_coarse_channels_stay():
    noise = np.random.default_rng(1).normal(size=(3, 300))
    assert not causes(TRUE.round(2), (A + B + 0.03 * noise[0]).round(2))
    assert not causes(A > 0, A + 5 * noise[0] > 0, np.maximum(noise[1] - 1.5, 0).round(1))
    assert not causes(np.cumsum(5 + noise, axis=1).T.round(1))
    assert not causes(np.random.default_rng(2).normal(size=(20, 40)).round(2))
    assert not causes(np.ones((50, 2)))  # the fit says why


@pytest.mark.usefixtures("folder")
def test_the_default_selects_but_all_and_old_key_files_do_not():
    harness.write_csv("x.csv", np.column_stack([TRUE, A + B]).round(2), "a,b,c,total")
    rest = "|2|y|2 fixed|c|n|0|n|"
    for answer, count in (("", 3), ("usable", 3), ("all", 4)):
        run = harness.talk(f"d|x.csv|{answer}{rest}", "--save-keys", "x.key")
        assert len(run.last("model")["channels"]) == count
        assert "leaves out total (a sum of multiples of a, b)" in run.words
    Path("old.key").write_text(Path("x.key").read_text().replace("\nall\n", "\n\n"))
    assert len(harness.ardock("--batch", "old.key").last("model")["channels"]) == 4


def test_a_few_holidays_do_not_cost_most_rows():
    values = np.random.default_rng(0).normal(size=(1886, 3))
    values[np.linspace(20, 1880, 69).astype(int)] = np.nan
    data = ardock.as_recording(values)
    order = default_order(data)
    assert order >= 5
    assert usable_rows(data, order, order).sum() >= 0.75 * (1886 - 69 - 20)


@pytest.mark.parametrize("gaps", [0, 0.05, 0.6])
def test_no_delay_with_a_close_pair_is_screened_out(gaps):
    random = np.random.default_rng(1)
    source = random.normal(size=500)
    changes = np.array([source[100:], source[93:-7], source[:400] + 0.19 * source[::-1][:400]])
    changes[random.random(changes.shape) < gaps] = np.nan
    delays = np.arange(1, 101)
    each = (_correlations(changes[:, delay:], changes[:, :-delay]) for delay in delays)
    close = delays[[np.abs(one).max() > 0.98 for one in each]]
    kept = _promising(changes, delays)
    assert set(close) <= set(kept)
    assert gaps > 0.5 or (7 in close and len(kept) == len(close))


def test_a_long_record_is_copied_only_once():
    data = ardock.as_recording(np.random.default_rng(0).normal(size=(100_000, 10)))
    tracemalloc.start()
    usable_channels(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * data.values.nbytes
