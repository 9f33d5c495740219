"""Rolling windows against a fit of each, and the two searches for changes on simulated records."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.var_model import VAR

import ardock
from ardock.engine.ols import stretches
from tests.engine.changing import UNCHANGED, planted, switching, unchanged

APART, LINKED = 0.5 * np.eye(2), np.array([[0.5, 0], [0.6, 0.5]])


def fixed(values, order=2, **options):
    return ardock.fit(values, order, criterion="fixed", **{"maximise": False} | options)


def assert_windows_are_fits(values, window, step, fit=fixed, tolerance=1e-7):
    found = ardock.rolling(fit(values), window, step)
    assert found.start.tolist() == list(range(0, len(values) - window + 1, step))
    for start, statistic in zip(found.start, found.statistic, strict=True):
        expected = ardock.granger(fit(values[start : start + window])).statistic
        assert_allclose(statistic, expected, tolerance)


def test_each_windows_test_is_statsmodels():
    values = unchanged("3 channels", 0, 200)
    found = ardock.rolling(fixed(values, initial=5), 60, 35)
    for k, start in enumerate(found.start):
        test = VAR(values[start : start + 60]).fit(2).test_causality(1, 0, "wald")
        assert_allclose(
            [found.statistic[k, 1, 0], found.p_value[k, 1, 0]], [test.test_statistic, test.pvalue]
        )


def test_strength_is_the_share_of_the_error_that_a_path_removes():
    values = unchanged("resonant", 0, 100)
    both, alone = fixed(values).sigma[1, 1], fixed(values[:, 1]).sigma[0, 0]
    assert ardock.rolling(fixed(values), 100).strength[0, 1, 0] == pytest.approx(1 - both / alone)


@pytest.mark.parametrize(
    "options",
    [
        {"mean": "none"},
        {"mean": 5},
        {"terms": ardock.Cycle(7.5, 2)},
        {"inputs": {2: [0, 4]}},
        {"rank": 1},
        {"sar": np.tri(3, dtype=bool)},
    ],
    ids=str,
)
def test_each_window_is_the_same_model_refitted(options):
    values = unchanged("3 channels", 1, 900)
    values[[100, 470], 1] = np.nan
    assert_windows_are_fits(values, 70, 92, lambda part: fixed(part, **options))


def test_sums_in_small_pieces_are_the_same(monkeypatch):
    monkeypatch.setattr(stretches, "_BATCH_VALUES", 300)
    monkeypatch.setattr(stretches, "_SUM_VALUES", 800)
    assert_windows_are_fits(unchanged("3 channels", 1, 400), 90, 15)


def test_a_huge_value_or_a_far_level_costs_no_digits():
    values = unchanged("3 channels", 2, 600)
    values[20, 0], values[300:, 1] = 1e7, values[300:, 1] + 1e5
    assert_windows_are_fits(values, 100, 100, tolerance=1e-6)


def test_a_step_is_a_regressor_only_in_the_windows_that_hold_it():
    values = unchanged("3 channels", 3, 300)
    found = ardock.rolling(fixed(values, terms=ardock.Step(150)), 100, 100)
    for part, statistic, terms in zip(
        np.split(values, 3), found.statistic, [(), ardock.Step(50), ()], strict=True
    ):
        assert_allclose(statistic, ardock.granger(fixed(part, terms=terms)).statistic, 1e-7)


def test_no_lag_reaches_across_trials():
    first, second = np.split(unchanged("3 channels", 4, 200), 2)
    found = ardock.rolling(fixed([first, second]), 100, 50)
    assert_allclose(found.statistic[1], ardock.granger(fixed([first[50:], second[:50]])).statistic)


def test_windows_that_cannot_be_fitted_are_blank_and_counted():
    values = unchanged("3 channels", 5, 500)
    values[100:200, 0], values[300:395, 1] = 3.0, np.nan
    found = ardock.rolling(fixed(values), 100, 100)
    assert np.isnan(found.statistic[:, 1, 0]).tolist() == [False, True, False, True, False]
    assert "2 of 5 windows" in found.caveats[-1]


@pytest.mark.parametrize(
    ("window", "step", "message"),
    [
        (11, 1, "too short.*Give 12 to 200"),
        (201, 1, "longer"),
        (50, 0, "step"),
        (50.5, 1, "window"),
    ],
)
def test_bad_windows_are_refused(window, step, message):
    with pytest.raises(ardock.InputError, match=message):
        ardock.rolling(fixed(unchanged("3 channels", 0, 200)), window, step)


@pytest.mark.parametrize(
    ("ars", "kinds"),
    [
        ([APART, LINKED, APART], ["appears", "goes"]),
        ([LINKED, LINKED, 2 * APART - LINKED], ["reverses"]),
        ([LINKED, LINKED, 2 * LINKED - APART], ["strengthens"]),
        ([LINKED, LINKED, LINKED - np.diag([0, 0.9])], []),
    ],
)
def test_a_change_is_named_dated_and_laid_to_its_own_path(ars, kinds):
    changes = ardock.rolling(fixed(switching(ars, [0, 350, 650], 0), 1), 100, 50).changes
    assert [(one.source, one.target, one.kind) for one in changes] == [(0, 1, k) for k in kinds]
    assert_allclose([one.row for one in changes], [350, 650][2 - len(kinds) :], atol=25)


def test_unchanged_records_are_seldom_split_or_said_to_change():
    models = [fixed(unchanged(kind, seed)) for kind in UNCHANGED for seed in range(12)]
    assert sum(len(ardock.breaks(model).starts) > 1 for model in models) <= len(models) / 20
    assert (
        sum(bool(ardock.rolling(model, 150, 400).changes) for model in models) <= len(models) / 20
    )


def test_a_planted_change_is_found_within_25_rows():
    records = [planted(seed, 0.6) for seed in range(30)]
    found = [(ardock.breaks(values).starts[1:], row) for values, row in records]
    assert sum(len(rows) == 1 and abs(rows[0] - row) <= 25 for rows, row in found) >= 27


def test_many_breaks_are_all_found_around_gaps():
    starts = np.arange(0, 6000, 500)
    values = switching([LINKED, -LINKED] * 6, starts, 0, 6000)
    values[1100:1200] = np.nan
    found = ardock.breaks(fixed(values, 1))
    assert_allclose(found.starts, starts, atol=10)
    assert (found.stops.tolist(), found.dynamics.all()) == ([*found.starts[1:], 6000], True)


def test_a_change_of_the_noise_alone_is_told_apart():
    noise = np.random.default_rng(0).standard_normal((1000, 2))
    noise[600:] *= 2
    found = ardock.breaks(fixed(noise, 1))
    assert_allclose(found.starts, [0, 600], atol=10)
    assert not found.dynamics[0]
    assert ardock.rolling(fixed(noise, 1), 100).changes == ()


def test_the_gain_of_a_break_is_near_the_likelihood_ratio():
    values, _ = planted(0, 0.6)
    found = ardock.breaks(fixed(values, 1))
    row = found.starts[1]
    first, second, whole = (VAR(v).fit(1).llf for v in (values[:row], values[row - 1 :], values))
    # Less its mean under no change, which is the 18 parameters; and damped for heavy tails.
    assert found.gain[0] == pytest.approx(2 * (first + second - whole) - 18, rel=0.15)


def test_a_change_in_smooth_data_still_shows():
    from scipy.signal import butter, lfilter

    values = lfilter(*butter(2, 0.4), switching([APART, LINKED], [0, 500], 0), axis=0)
    model = fixed(values, 4)
    assert_allclose(ardock.breaks(model).starts, [0, 500], atol=25)
    assert (0, 1) in [(one.source, one.target) for one in ardock.rolling(model, 100).changes]
