"""Imperfect clocks. The values count the true ticks, so a row in the wrong place shows."""

import numpy as np
import pandas as pd
import pytest

from ardock.files.times import split_columns
from tests.files.making import noted, read, refusal, warnings

COUNT = 400
K = np.arange(COUNT)
VALUES = np.random.default_rng(4).normal(size=(COUNT, 2)).round(4)


def table(times, rows=K, heading="time"):
    return pd.DataFrame(VALUES[rows], pd.Index(times, name=heading), ["a", "b"]).to_csv()


def assert_placed(recording, rows=K):
    expected = np.full_like(VALUES, np.nan)
    expected[rows] = VALUES[rows]
    np.testing.assert_array_equal(recording.values, expected[min(rows) : max(rows) + 1])


STAMPS = pd.date_range("2021-06-01", periods=COUNT, freq="10min")
HOLED = np.delete(K, [50, 120, 121, *range(200, 230)])
ORDERS = {
    "shuffled": np.random.default_rng(0).permutation(HOLED),
    "a block sent twice": np.r_[K[:100], K[60:]],
    "neighbours swapped": np.r_[K[:9], 10, 9, K[11:]],
    "halves swapped": np.roll(K, 150),
    "every row twice": np.repeat(K, 2),
}


@pytest.mark.parametrize("case", ORDERS)
@pytest.mark.parametrize("clock", [STAMPS, 3.5 + K / 4], ids=["dates", "numbers"])
@pytest.mark.parametrize("sampling", [None, 7])
def test_rows_go_where_their_times_say(tmp_path, case, clock, sampling):
    rows = ORDERS[case]
    recording = read(tmp_path, table(clock[rows], rows), sampling=sampling)
    assert_placed(recording, rows)
    assert noted(recording, "sorted") or noted(recording, "came twice")


@pytest.mark.parametrize("jitter", [0.05, 0.2, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_jitter_and_holes(tmp_path, jitter, seed):
    times = (K + np.random.default_rng(seed).uniform(-jitter, jitter, COUNT)) * 0.02
    recording = read(tmp_path, table(times[HOLED], HOLED))
    assert_placed(recording, HOLED)
    assert (recording.sampling, warnings(recording)) == (0.02, "")


def test_a_loop_that_sleeps_drifts(tmp_path):
    times = np.cumsum(np.random.default_rng(0).normal(1.03, 0.08, COUNT))
    assert_placed(read(tmp_path, table(times[HOLED], HOLED)), HOLED)


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Chicago", "Europe/London", "Australia/Sydney"]
)
@pytest.mark.parametrize(
    "start", ["2021-03-12", "2021-03-26", "2021-04-01", "2021-10-01", "2021-10-29", "2021-11-05"]
)
@pytest.mark.parametrize(("every", "sort"), [("h", False), ("15min", False), ("15min", True)])
def test_changes_of_the_clock(tmp_path, zone, start, every, sort):
    local = pd.date_range(start, periods=COUNT, freq=every, tz=zone).tz_localize(None)
    rows = np.argsort(local, kind="stable") if sort else K
    assert_placed(read(tmp_path, table(local[rows], rows)))


def test_a_fixed_clock_has_a_gap_where_another_changes(tmp_path):
    local = pd.date_range("2021-03-26", periods=COUNT, freq="h", tz="Europe/Berlin")
    text = table(local.tz_localize(None))
    assert (read(tmp_path, text).gaps, read(tmp_path, text, calendar="fixed").gaps) == (0, 2)


@pytest.mark.parametrize(("step", "period"), [(1, 256), (4000, 2**32), (10, 2**16), (0.5, 60)])
def test_counts_that_wrap(tmp_path, step, period):
    recording = read(tmp_path, table((step * (HOLED - 77)) % period, HOLED))
    assert_placed(recording, HOLED)
    assert recording.sampling == step


@pytest.mark.parametrize(
    "times", [np.r_[K[:150], K[:250]] / 10, K % 100, STAMPS[np.r_[K[:150], K[90:340]]]]
)
def test_a_clock_that_starts_again_makes_trials(tmp_path, times):
    recording = read(tmp_path, table(times))
    assert_placed(recording)
    assert recording.trial_starts[1] == np.argmax(times[1:] < times[:-1]) + 1
    assert "starts again" in warnings(recording)


def test_a_clock_that_was_reset_to_its_epoch_makes_trials(tmp_path):
    times = STAMPS[:150].append(STAMPS[150:] - pd.Timedelta(days=7000, seconds=7))
    recording = read(tmp_path, table(times))
    assert np.array_equal(recording.values, np.roll(VALUES, -150, axis=0))
    assert recording.trial_starts == (0, 250)


@pytest.mark.parametrize("sampling", [None, 10])
def test_no_lag_crosses_a_long_hole(tmp_path, sampling):
    times = STAMPS[:150].append(STAMPS[150:] + pd.Timedelta(days=8, minutes=3))
    recording = read(tmp_path, table(times), sampling=sampling)
    assert (recording.rows, recording.gaps) == (COUNT + 8 * 144, 2 * 8 * 144)


@pytest.mark.parametrize(
    ("times", "interval"),
    [
        (pd.date_range("2021-01-01 00:00:00.3", periods=COUNT, freq="100ms").floor("s"), 0.1),
        (pd.date_range("2021-01-01", periods=COUNT, freq="15s").floor("min"), 15),
        (1.6e9 + K // 12 * 12 / 250 + K % 12 * 1e-5, 0.004),
    ],
    ids=["seconds", "minutes", "packets"],
)
def test_coarse_stamps_and_bursts(tmp_path, times, interval):
    recording = read(tmp_path, table(times))
    assert_placed(recording)
    assert recording.sampling == pytest.approx(interval, rel=2e-3)


def test_a_rounded_clock_that_repeats_and_skips(tmp_path):
    assert_placed(read(tmp_path, table(np.where(K % 50 == 7, K - 1, K))))


def test_a_clashing_row_and_an_extra_one_are_dropped_with_a_warning(tmp_path):
    for extra in (0, 4):
        times = STAMPS.insert(51, STAMPS[50] + pd.Timedelta(minutes=extra))
        recording = read(tmp_path, table(times, np.insert(K, 51, 0)))
        assert_placed(recording)
        assert "dropped 1 row" in warnings(recording)


@pytest.mark.parametrize("seed", range(3))
def test_irregular_times_are_averaged_as_pandas_does(tmp_path, seed):
    seconds = np.cumsum(np.random.default_rng(seed).exponential(40, COUNT)).round(3)
    times = pd.Timestamp("2021-01-01") + pd.to_timedelta(seconds, "s")
    for options, intervals in (({}, ("1min", "2min")), ({"resample": "5min"}, ("5min",))):
        recording = read(tmp_path, table(times), **options)
        interval = f"{recording.sampling:g}{recording.unit}"
        assert interval in intervals
        peer = pd.DataFrame(VALUES, times).resample(interval, origin="start").mean()
        np.testing.assert_allclose(recording.values, peer, atol=1e-12)
        assert ("resample=" in warnings(recording)) == (not options)


def test_rows_that_share_their_dates_are_refused_with_the_options_that_help(tmp_path):
    message = refusal(tmp_path, table(STAMPS.floor("D")))
    assert all(option in message for option in ("line 3", "time=", "trial=", "layout=long"))
    assert "sampling=" not in message


@pytest.mark.parametrize("intraday", [False, True])
def test_a_trading_calendar_keeps_the_dates(tmp_path, intraday):
    days = pd.bdate_range("2021-01-04", periods=COUNT + 20).delete([10, 11, 90, 200, 333])
    hours = pd.to_timedelta(np.tile(9.5 + np.arange(7), COUNT), "h")
    times = (days[:COUNT].repeat(7) + hours if intraday else days)[:COUNT]
    recording = read(tmp_path, table(times), calendar="trading")
    assert_placed(recording)
    assert [recording.timeline.at(row) for row in K.tolist()] == list(times)


@pytest.mark.parametrize(
    ("spelling", "unit"), [("{:.1f} s", "sec"), ("{:g}ms", "ms"), ("{:g} min", "min")]
)
@pytest.mark.parametrize(("start", "separator"), [(0, ","), (36_000, ","), (36_000, "\t")])
def test_times_with_their_unit_in_every_cell(tmp_path, spelling, unit, start, separator):
    text = table([*map(spelling.format, start + HOLED / 2)], HOLED)
    found = read(tmp_path, text.replace(",", separator))
    assert found.labels == ("a", "b")
    assert (found.sampling, found.unit, found.timeline.start) == (0.5, unit, start)
    assert_placed(found, HOLED)


def test_a_long_column_of_times_with_units_and_one_that_is_no_clock(tmp_path):
    long = "Time,a\n" + "".join(f"{k / 4:g} sec,{k * k % 7}\n" for k in range(3000))
    assert read(tmp_path, long).sampling == 0.25
    waits = read(tmp_path, table([f"{abs(value)} s" for value in VALUES[:, 0]]))
    assert (waits.labels, waits.unit) == (("a", "b"), "step")


@pytest.mark.parametrize("key", ["fs", "fsample", "srate"])
def test_a_rate_under_a_short_key(tmp_path, key):
    text = f"# {key}=250\n" + pd.DataFrame(VALUES, columns=["a", "b"]).to_csv(index=False)
    assert read(tmp_path, text).sampling == 1 / 250


def test_the_search_for_dates_does_not_grow_with_constant_columns(monkeypatch):
    tried = []
    monkeypatch.setattr(split_columns, "even_steps", lambda *given: tried.append(given) or 0)
    counts = []
    for width in (20, 200):
        tried.clear()
        assert not split_columns.unnamed_date(dict(enumerate(np.ones((width, 30)))), [""] * width)
        counts.append(len(tried))
    assert 0 < counts[0] == counts[1]
