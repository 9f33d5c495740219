"""The alarm after a fit, and the glitches that it and `transform despike` find."""

import subprocess
import sys

import numpy as np
import pytest

import ardock
from ardock.engine.data.glitches import glitches
from benchmarks.traps import TRAPS
from tests.explain.test_explain import linked

ROWS = np.arange(600)[:, None]
TROUBLES = {
    "trend": (ROWS / 300) ** 2 * 3,
    "cycle": 2 * np.abs(ROWS % 20 - 10) / 5,
    "step": 9.0 * (ROWS >= 333),
    "spikes": 20.0 * np.isin(ROWS, [70, 200, 201, 450]),
    "unit root": np.random.default_rng(5).normal(size=(600, 3)).cumsum(axis=0) * 3,
}


def causes(model):
    return [alarm.cause for alarm in ardock.alarms(model)]


@pytest.mark.parametrize("cause", TROUBLES)
def test_each_remedy_silences_its_alarm(cause):
    data = linked() + TROUBLES[cause]
    (alarm,) = ardock.alarms(ardock.fit(data, 2))
    assert (alarm.cause, alarm.channels) == (cause, (0, 1, 2))
    verb, _, remedy = alarm.text.partition("; or ")[2].removesuffix(".").partition(" ")
    calls = {
        "fit": f"ardock.fit({remedy}, 2, maximise=False)",
        "pass": f"ardock.fit(data, 2, {remedy})",
        "add": f"ardock.fit(data, 2, terms=[{remedy.removesuffix(' to terms=')}])",
    }
    assert not causes(eval(calls[verb]))


@pytest.mark.parametrize("name", ["clean", "persistent", "resonances", "heavy tails", "gaps"])
def test_it_is_quiet_on_clean_data(name):
    for seed in range(5):
        values, _ = TRAPS[name].draw(np.random.default_rng(seed))
        assert not causes(ardock.fit(values, 2, maximise=False))


def test_it_is_quiet_on_what_a_rank_or_a_stochastic_season_treats():
    walks = linked() + TROUBLES["unit root"]
    assert not causes(ardock.fit(walks, 2, criterion="fixed", rank=1))
    seasonal = (linked() + TROUBLES["trend"] + ROWS % 4)[:120, :1]
    assert not causes(ardock.fit(seasonal, 1, periods=4, maximise=False))
    assert causes(ardock.fit(seasonal, 1, periods=1, maximise=False)) == ["cycle"]


def test_a_long_record_is_judged_by_samples():
    values = linked(rows=100_000)
    assert not causes(ardock.fit(values, 2))
    values[:, 0] += np.sin(np.arange(100_000) / 5)
    values[81_234, 1] = 40
    values[30_000:, 2] += 3
    found = ardock.alarms(ardock.fit(values, 2))
    assert {alarm.cause: alarm.channels for alarm in found} == {
        "spikes": (1,),
        "cycle": (0,),
        "step": (2,),
    }
    assert not ardock.alarms(ardock.explain(values).model)


def test_it_needs_neither_scipy_nor_numba():
    script = """if True:
        import sys, numpy, ardock
        rows = numpy.arange(300)[:, None]
        values = numpy.random.default_rng(0).normal(size=(300, 2)) + rows % 6 + 9 * (rows == 50)
        assert ardock.alarms(ardock.fit(values, 2))
        assert not {"scipy", "numba"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True)


@pytest.mark.parametrize("rows", [[0], [599], [300], range(100, 130), [50, 52]])
def test_bad_values_are_marked_exactly(rows):
    values = linked()
    values[rows, 1] = -999
    assert np.argwhere(glitches(values)).tolist() == [[row, 1] for row in rows]


def test_a_stuck_stretch_is_marked():
    values = linked()
    values[200:240, 0] = values[200, 0]
    assert np.argwhere(glitches(values)).tolist() == [[row, 0] for row in range(200, 240)]


def test_steps_innovations_pulse_trains_and_rounding_are_no_glitches():
    carried = 15 * 0.9 ** np.maximum(ROWS - 300, 0) * (ROWS >= 300)
    for added in (TROUBLES["step"], carried, 15 * (ROWS % 24 == 0)):
        assert not glitches(linked() + added).any()
    assert not glitches((linked() / 2).round()).any()


@pytest.mark.parametrize("order", [1, 20])
@pytest.mark.parametrize("size", [0.3, 5])
def test_one_cycle_is_found_among_the_many_channels_of_a_long_record(order, size):
    values = np.random.default_rng(3).normal(size=(12_000, 16))
    values[:, 13] += size * np.sin(2 * np.pi * np.arange(12_000) / 9.3)
    (alarm,) = ardock.alarms(ardock.fit(values, order, criterion="fixed"))
    assert (alarm.cause, alarm.channels) == ("cycle", (13,))
