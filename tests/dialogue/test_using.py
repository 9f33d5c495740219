"""control, compare, backtest and the further forms of forecast, as they are typed."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.dialogue.harness import MACRO, START, ardock, keys_for, talk, write_csv
from tests.dialogue.test_every_model import MODELS
from tests.engine.faulty import record
from tests.engine.systems import random_system

BOILER = "d|boiler.csv|all|4|rows 1 1000|y|4|c|n|0|n|"


def test_the_closed_loop_is_the_model_until_undo():
    run = talk(BOILER + "P|control fuel close|P|n|irf feed|control 2 1 1 1 1|undo|P|")
    law, (fitted, closed, again) = run.all("control")[0], run.all("spectrum")
    power = [np.trapezoid(one["y_full"], one["x"]) * 2 for one in (fitted, closed)]
    np.testing.assert_allclose(power, [law["before"][0], law["variances"][0]], 0.02)  # 81 points
    assert (again, run.last("control")["before"]) == (fitted, law["before"])


def test_weights_are_given_for_all_or_by_name():
    run = talk(BOILER + "control 2 1 0.5 2 0|control fuel steam=0|save gains.csv|")
    every, named = run.all("control")
    assert (every["controls"], every["weights"], named["weights"][2]) == ([2], [1, 0.5, 2, 0], 0)
    first = next(csv.DictReader(Path("gains.csv").read_text().splitlines()))
    assert (first["channel"], float(first["gain"])) == ("pressure", named["gains"][0][0][0])
    assert first["equation"].startswith("fuel[t] =")


def test_a_later_stretch_and_a_file_show_the_same_fault():
    run = talk(BOILER + "compare 1001 1200|compare 1001 1400|compare boiler.csv|")
    sound, stretch, whole = run.all("compare")
    assert (sound["start"], sound["origins"]) == (None, [])
    assert [(abs(one["start"] - 1201) <= 5, one["origins"][0]) for one in (stretch, whole)] == [
        (True, 4)
    ] * 2
    assert "The trouble began in feed: its noise grew" in run.words


def test_a_forecast_takes_a_file_with_options_and_plans():
    values = np.random.default_rng(0).standard_normal((200, 2))
    write_csv("normal.csv", values, "flow in,unit")
    write_csv("a later day.csv", values[:50, ::-1], "unit,flow in")
    run = talk(
        "d|normal.csv sampling=2|all|1|y|1 fixed|c|n|0|n|"
        "forecast 3 a later day.csv sampling=2 flow in=1,-,-2.5 80% unit=4|l 2|"
    )
    first, redrawn = run.all("forecast")
    assert first["planned"] == [[1, 4], [None, 4], [-2.5, 4]]
    assert (first["time"][0], first["level"], redrawn) == ("51", 0.8, first)
    assert "This is conditioning" in run.words


def test_f_takes_an_input_by_label_or_number():
    by_label, by_number = talk(MODELS["inputs"] + "f rate|f 3|").all("frequency")
    assert by_label == by_number


def test_no_output_replaces_a_file_that_a_key_file_compares():
    write_csv("a.csv", np.random.default_rng(0).standard_normal((99, 2)), "x,y")
    Path("b.csv").write_text(text := Path("a.csv").read_text())
    for command in ("compare b.csv", "forecast 2 b.csv"):
        keys = keys_for(f"d|a.csv|all|1|y|1|c|n|0|n|{command}|")
        assert ardock("--batch", keys, "--results", "b.csv").status == 2
        assert Path("b.csv").read_text() == text


@pytest.mark.parametrize(
    ("command", "phrase"),
    [
        ("control all", "Name each control"),
        ("control rate 1 0.5", "one for each of the 4 channels"),
        ("control rate growth=x", "each weight"),
        ("compare 12", "compare FIRST LAST"),
        ("compare 90 20", "earlier row first"),
        ("compare 3 200", "cannot be fitted alone"),
        ("compare boiler.csv", "no channel growth"),
        ("compare monograph.AR", "holds no rows"),
        ("compare macro.dat resample=1", "interval of these data"),
        ("control rate close|compare macro.dat", "cannot use a closed loop"),
        ("control rate close|backtest", "closed loop has none. Type undo"),
        ("backtest 500", "at most 94 steps"),
        ("backtest 3 4", "backtest [STEPS]"),
        ("forecast 2 rat=1", "Did you mean rate?"),
        ("forecast 2 rate=", "must be a number"),
        ("forecast 2 80", "forecast 12 80%"),
    ],
)
def test_a_bad_request_gets_one_line(command, phrase):
    assert phrase in ardock(typed=f"{START}{MACRO}{command}|").err


def test_each_screen_of_a_wide_plant_fits_80_by_24():
    plant, random = random_system(12, 2), np.random.default_rng(0)
    names = ",".join(f"temperature_{k}" for k in range(12))
    write_csv("a.csv", record(plant, 300, random), names)
    write_csv("b.csv", record(plant, 300, random, fault=("sensor", 3, 150)), names)
    commands = ["control 1-3 1=0.001", "compare b.csv", "backtest", "forecast 30 b.csv 2=1"]
    run = talk("d|a.csv|all|2|y|2 fixed|c|n|0|n|" + "|".join(commands) + "|")
    screens = [part.splitlines() for part in run.out.split("ARdock: ")[1:5]]
    # Each holds the command and the menu. The prompt and the status bar follow.
    assert [len(lines) <= 22 and max(map(len, lines)) <= 80 for lines in screens] == [True] * 4


REFUSED = {
    **{kind: {"control": "reaches nothing"} for kind in ("order 0", "rank 0 with gaps")},
    "one channel": {"control": "no channel 2"},
    "first guess": {"control": "whose state no table of gains can read"},
    "AR file": dict.fromkeys(["compare", "backtest", "forecast"], "needs data"),
    "inputs": {"forecast": "Plan its values"},
}
# Those that are slow to fit and add no case, and those whose data are too few or not at hand.
SKIPPED = ("seasonal", "seasonal order 0", "gaps and noise", "TAR", "TAR by likelihood")
SKIPPED += ("ridge on few rows", "not stationary")


@pytest.mark.parametrize("kind", [kind for kind in MODELS if kind not in SKIPPED])
def test_every_kind_of_model_is_used_or_refused_by_name(kind):
    commands = ["control 2 1=1", "compare 45 50", "backtest 2", "forecast 1 1=2"]
    run = ardock(typed=START + MODELS[kind] + "".join(f"{c}|save a.csv|" for c in commands))
    refused, errors = REFUSED.get(kind, {}), run.err.replace("compiling, once\n", "").splitlines()
    assert len(errors) == len(refused), errors
    assert all(phrase in error for phrase, error in zip(refused.values(), errors, strict=True))
    names = [command.split()[0] for command in commands]
    assert [name for name in names if run.all(name)] == [n for n in names if n not in refused]
