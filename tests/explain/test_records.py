"""Made-up records of the kinds that people have: test rigs, buildings, rivers and loggers."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import ardock
from tests.explain.test_explain import linked, pairs


def noise(seed, rows, channels, own=0.0):
    shocks = np.random.default_rng(seed).normal(size=(rows, channels))
    return signal.lfilter([1], [1, -own], shocks, axis=0)


def named(found):
    return {(k.source, k.target) for k in found.links if k.grade != "weak" and k.directed}


def causes(found):
    return {note.cause for note in found.notes}


def plant(drive, delay, pole, gain=1.0):
    return signal.lfilter(np.r_[np.zeros(delay), gain * (1 - pole)], [1, -pole], drive)


def test_a_step_test_is_a_cause_and_gives_the_plants_gain():
    valve = np.repeat([20, 80, 40, 100, 0, 60, 30], 120).astype(float)
    level = plant(valve, 3, 0.9, gain=0.5) + 0.05 * noise(0, len(valve), 1)[:, 0]
    found = ardock.explain(np.c_[valve, level])
    assert pairs(found) == [(0, 1)] and not causes(found) & {"step", "trend", "spikes"}
    assert (found.links[0].delay, found.links[0].effect) == (3, pytest.approx(0.5, rel=0.1))


@pytest.mark.parametrize("period", [16, 125])
def test_a_periodic_test_signal_is_a_cause(period):
    wave = np.sin(2 * np.pi * np.arange(1000) / period).round(6)
    values = noise(1, 1000, 2, 0.5) + np.outer(plant(wave, 2, 0.5, gain=3), [1, 0])
    found = ardock.explain(np.c_[wave, values])
    assert named(found) == {(0, 1)} and "cycle" not in causes(found)


def test_a_slow_effect_is_found_between_longer_means():
    heat, other = noise(2, 6000, 2, 0.98).T
    values = np.c_[heat, plant(heat, 30, 0.98) + 0.1 * other] + noise(3, 6000, 2)
    found = ardock.explain(values)
    (link,) = (link for link in found.links if link.grade == "firm")
    assert (link.source, link.target, link.scale > 1) == (0, 1, True)
    assert 20 <= link.delay <= 48 and found.model.order >= link.delay


@pytest.mark.parametrize("own", [0.3, 0.9])
def test_both_halves_of_a_loop_are_firm_however_unequal(own):
    values = noise(4, 2000, 2)
    for row in range(1, 2000):
        values[row] += [[own, -0.08 if own > 0.5 else -0.2], [0.8, own]] @ values[row - 1]
    assert sorted(pairs(ardock.explain(values))) == [(0, 1), (1, 0)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("last_driver", [1, 0], ids=["chain", "fork"])
def test_longer_means_make_no_link_of_a_chain_or_a_fork(last_driver, seed):
    values = noise(seed, 3000, 3, 0.9)
    values[:, 1] += plant(values[:, 0], 1, 0.9, gain=4)
    values[:, 2] += plant(values[:, last_driver], 1, 0.9, gain=4)
    assert named(ardock.explain(values)) == {(0, 1), (last_driver, 2)}


def test_each_half_of_a_slow_loop_has_its_own_sign():
    values = noise(4, 3000, 2)
    for row in range(1, 3000):
        values[row] += [[0.8, -0.1], [0.5, 0.9]] @ values[row - 1]
    effects = {link.source: link.effect for link in ardock.explain(values).links}
    # With the source held, each gain is its weight over one less the target's own.
    assert effects == pytest.approx({0: 0.5 / 0.1, 1: -0.1 / 0.2}, rel=0.3)


def test_a_noisy_sensors_echo_is_not_named():
    source = noise(5, 4000, 1, 0.9)[:, 0]
    values = np.c_[
        source + 1.5 * noise(6, 4000, 1)[:, 0], plant(source, 2, 0.5) + noise(7, 4000, 1)[:, 0]
    ]
    found = ardock.explain(values)
    assert named(found) == {(0, 1)} and (1, 0) in pairs(found, "weak")


def test_the_model_of_a_plant_without_noise_has_its_gain():
    drive = np.sign(noise(8, 400, 1)[:, 0])
    model = ardock.explain(np.c_[drive, plant(drive, 4, 0.7, gain=2)]).model
    assert ardock.irf(model, 0, 1, 40, unit=True, cumulative=True).y[-1] == pytest.approx(2, 0.25)


def test_a_blow_that_is_answered_is_kept_and_a_dropout_is_not():
    values = 0.05 * noise(9, 2000, 2)
    values[300, 0] = 9
    values[:, 1] += signal.lfilter([0, 0.5], [1, -1.5, 0.9], values[:, 0])
    values[1500, 0] = -99
    assert ardock.explain(values).glitches.tolist() == [[1500, 0]]


def test_a_habit_is_no_glitch_but_despike_still_removes_it():
    values = linked(rows=2000)
    values[np.random.default_rng(0).choice(2000, 40, replace=False), 2] += 30
    assert not len(ardock.explain(values).glitches)
    assert (ardock.despike(values, keep_signal=True).gaps, ardock.despike(values).gaps > 35) == (
        0,
        True,
    )


def test_a_trial_is_no_glitch():
    found = ardock.explain([linked(k, 60) - 15 * (k == 3) for k in range(12)])
    assert pairs(found) == [(0, 1)] and not len(found.glitches)


def test_nothing_drives_a_dummy():
    values = linked(rows=400)
    found = ardock.explain(np.c_[values + np.linspace(0, 1, 400)[:, None], np.arange(400) >= 170])
    assert all(link.target != 3 for link in found.links) and "schedule" in causes(found)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (lambda x: np.hypot(x[:, 0], x[:, 2]), "computed from x1, x3"),
        (lambda x: x[:, 1] * x[:, 2], "computed from x2, x3"),
        (lambda x: (x[:, 0] + 20) ** 1.5 / (x[:, 1] + 20), "computed from x1, x2"),
        (lambda x: (x[:, 0] * x[:, 2]).round(1), "computed from x1, x3"),
        (lambda x: np.roll(x[:, 2], 2), "an exact delayed copy of x3, 2 rows later"),
        (lambda x: 0 * x[:, 0], "constant"),
    ],
)
def test_a_channel_that_adds_nothing_is_named_and_set_apart(formula, reason):
    values = linked()
    found = ardock.explain(np.c_[values, formula(values)])
    assert found.notes[0].text == f"Left out: x4 ({reason})."
    assert (found.model.labels, pairs(found)) == (("x1", "x2", "x3"), [(0, 1)])


def test_a_computed_channel_is_known_wherever_it_stands():
    parts = linked() + np.array([30, 20, 25])
    found = ardock.explain(np.c_[np.linalg.norm(parts, axis=1), parts])
    assert found.notes[0].text == "Left out: x1 (computed from x2, x3, x4)."


@pytest.mark.parametrize(("dated", "name"), [(True, "a week"), (False, "168 rows")])
def test_a_cycle_is_named_by_its_fundamental(dated, name):
    hour = np.arange(168 * 12)
    open_ = (hour % 24 > 6) & (hour % 24 < 19) & (hour % 168 < 144)
    frame = pd.DataFrame(noise(10, len(hour), 2, 0.6) + np.outer(open_, [6, 4]))
    frame = frame.set_axis(pd.date_range("2023", periods=len(hour), freq="h")) if dated else frame
    found = ardock.explain(frame)
    texts = [note.text for note in found.notes if note.cause == "cycle"]
    assert texts == [f"A cycle of {name} in both channels: modelled."]
    assert not named(found)


def test_gaps_elsewhere_do_not_hide_a_late_link():
    values, rng = noise(11, 1500, 12), np.random.default_rng(0)
    values[11:, 0] += 0.7 * values[:-11, 5]
    values[rng.choice(1500, 60), rng.integers(6, 12, 60)] = np.nan
    assert [(k.source, k.target, k.delay) for k in ardock.explain(values).links][:1] == [(5, 0, 11)]


@pytest.mark.parametrize("seed", range(3))
def test_a_series_that_ends_fakes_no_link(seed):
    values = (noise(seed, 2000, 4) + 0.5 * noise(13, 2000, 1)).cumsum(axis=0)
    values[700:, 1] = np.nan
    found = ardock.explain(values)
    # The steps correlate at 0.2, a share of 4%. Chance adds a few points at the slowest scale.
    assert max(link.strength for link in found.links) < 0.15 and "smooth" not in causes(found)


def test_a_channel_seen_every_sixth_row_is_tested():
    values = linked(rows=3000, weight=0.8)
    values[np.arange(3000) % 6 > 0, 1] = np.nan
    assert named(ardock.explain(values)) == {(0, 1)}


def test_a_wide_record_with_gaps_gets_its_links_and_a_model():
    values = linked(rows=600, channels=60)
    values[np.random.default_rng(0).random(values.shape) < 0.05] = np.nan
    found = ardock.explain(values)
    assert (0, 1) in pairs(found) and "forecasts in the gaps" in found.caveats[-1]


def test_more_channels_than_rows_are_tested_as_far_as_they_can_be():
    found = ardock.explain(linked(rows=60, channels=70, weight=1.2))
    assert named(found) == {(0, 1)}
    assert any("only the clearest were tested" in note.text for note in found.notes)


def test_progress_is_reported_as_a_rising_share():
    shares = []
    ardock.explain(linked(), progress=lambda message, share: shares.append((message, share)))
    own = [share for message, share in shares if message != "least squares"]
    assert len(own) > 4 and own == sorted(own)
