"""Links that are not linear, planted in simulated records."""

import numpy as np
import pytest
from scipy import signal

import ardock
from tests.dialogue.harness import talk, write_csv
from tests.explain.test_explain import linked


def planted(shape, seed=0, channels=3, rows=1500):
    values = linked(seed, rows, channels, weight=0)
    push = shape(values[:, 0], values[:, -1])
    values[:, 1] += signal.lfilter([0, 0, 1], [1, -0.5], push / push.std())
    return values


def shapes(found):
    return {(k.source, k.target): k.shape for k in found.links if k.grade != "weak"}


@pytest.mark.parametrize(
    ("shape", "name", "level"),
    [
        (lambda x, z: 1.0 * (x > 0.9), "above", 0.9),
        (lambda x, z: np.maximum(x - 0.5, 0), "above", 0.5),
        (lambda x, z: 1.0 * (x < -0.9), "below", -0.9),
        (lambda x, z: x.clip(-0.4, 0.4), "saturation", 0.4),
        (lambda x, z: x - x.clip(-1.2, 1.2), "dead band", 1.2),
        (lambda x, z: x**2, "even", 0),
    ],
)
def test_a_shape_is_found_and_named_with_its_level(shape, name, level):
    found = ardock.explain(planted(shape) + np.array([20, 0, 0]))
    assert shapes(found) == {(0, 1): name}
    # The levels that are tried lie up to 0.3 apart.
    assert (found.links[0].level, found.links[0].delay) == (pytest.approx(20 + level, abs=0.3), 2)


def test_the_curve_is_the_planted_one():
    values = planted(lambda x, z: np.abs(x))
    (curve,) = ardock.explain(values).responses
    expected = np.abs(curve.x) / np.abs(values[:, 0]).std()
    assert (np.abs(curve.y - expected + expected.mean()) < 4 * curve.error).all()


@pytest.mark.parametrize("channels", [3, 20])
def test_a_product_names_both_sources(channels):
    found = ardock.explain(planted(lambda x, z: x * z, channels=channels))
    products = {(k.source_label, k.partner) for k in found.links if k.shape == "product"}
    assert products == {("x1", f"x{channels}"), (f"x{channels}", "x1")}


def test_a_channels_own_nonlinear_dynamics_are_not_laid_to_its_follower():
    values = np.random.default_rng(0).normal(size=(2000, 2))
    for row in range(1, 2000):
        values[row, 0] += 1 - 0.9 * abs(values[row - 1, 0])
    values[:, 1] = 0.3 * values[:, 1] + values[:, 0]
    assert all(link.same_row for link in ardock.explain(values).links if link.grade != "weak")


def test_a_channel_that_stands_in_for_a_nonlinear_driver_is_no_firm_cause():
    values = linked(rows=2000, weight=0)
    values[1:, 1] += values[:-1, 0] ** 2
    values[2:, 2] += 3 * np.maximum(values[:-2, 0] - 0.5, 0)
    firm = {(k.source, k.target) for k in ardock.explain(values).links if k.grade == "firm"}
    assert firm == {(0, 2)}


def test_logs_are_offered_only_where_they_straighten_the_link():
    logs = 0.5 * linked(rows=2000, weight=0)
    logs[1:, 1] = 0.3 * logs[1:, 1] - logs[:-1, 0]
    power = np.exp(logs)
    folded = planted(lambda x, z: x**2) + 30
    assert ardock.explain(power).responses[0].logs
    assert not ardock.explain(np.log(power)).responses
    assert not ardock.explain(folded).responses[0].logs


@pytest.mark.usefixtures("folder")
def test_the_screen_says_the_shape_in_the_sources_unit_and_draws_it():
    write_csv(
        "d.csv", planted(lambda x, z: 1.0 * (x > 0.9)) + np.array([20, 0, 0]), "air (C),load,z"
    )
    run = talk("d|d.csv|all|4|explain|explain 1 load|")
    assert "only above 20.9 C" in run.words and "P and irf miss" in run.words
    assert "Response of load to air (C)" in run.words


def test_a_motor_whose_sensor_gives_only_the_absolute_speed():
    rng = np.random.default_rng(0)
    voltage = np.repeat(rng.choice([-1.0, 1.0], 300), 4)
    speed = np.abs(signal.lfilter([0, 0.5], [1, -0.5], voltage)) + 0.05 * rng.normal(size=1200)
    found = ardock.explain(np.c_[voltage, speed])
    assert shapes(found) == {(0, 1): "even"} and len(found.responses[0].x) == 3
