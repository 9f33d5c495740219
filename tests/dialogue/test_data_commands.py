"""select, rows, term, input and undo give what the library gives, and lose nothing."""

from pathlib import Path

import numpy as np
import pytest

import ardock as library
from tests.dialogue.harness import MACRO, START, ardock, talk

OPENED, FIT = "d|macro.dat|all|2|", "y|2 fixed|c|n|0|n|"


@pytest.fixture(scope="module")
def macro():
    return library.read_data(library.sample("macro.dat"))


def assert_same(run, data, **options):
    expected = library.fit(data, 2, criterion="fixed", **options)
    np.testing.assert_allclose(run.last("model")["ar"], expected.ar, rtol=1e-9)
    assert run.last("model")["aic"] == pytest.approx(expected.aic)


@pytest.mark.parametrize("ends", ["41 160", "1969-04 1999-01", "1969Q2 1999q1", "1969/2/1 1999-03"])
def test_rows_go_by_number_or_date(ends, macro):
    assert_same(talk(f"{OPENED}rows {ends}|{FIT}"), macro.values[40:160])


def test_commands_at_the_analysis_prompt_take_effect_at_refit(macro):
    run = talk(f"{MACRO}select rate 1 2|term cycle 7.5 2|input inflation:1-2|refit|{FIT}")
    assert "Use refit" in run.words
    options = {"terms": library.Cycle(7.5, 2), "inputs": {"inflation": [1, 2]}}
    assert_same(run, macro.select([3, 0, 1]), **options)
    assert run.last("model")["channels"] == ["rate", "growth"]


def test_a_step_stays_at_its_date_when_rows_go(macro):
    run = talk(f"{OPENED}term step 91|term pulse 10|rows 41 160|transform diff|{FIT}")
    assert "no place for pulse at 1961-07" in run.words
    data = library.differenced(library.rows(macro, 40, 159))
    assert_same(run, data, terms=library.Step("1981-10"))


@pytest.mark.parametrize(
    "command", ["select 1 2", "rows 5 90", "term step 50", "input 4", "transform diff 4"]
)
def test_undo_takes_one_back(command, macro):
    assert_same(talk(f"{OPENED}term pulse 9|{command}|undo|{FIT}"), macro, terms=library.Pulse(8))
    assert_same(talk(f"{OPENED}{command}|{FIT}undo|refit|{FIT}"), macro)


def test_off_removes_terms_and_inputs(macro):
    assert_same(talk(f"{OPENED}term cycle 4|input 1 2|term off|input off|{FIT}"), macro)


def test_an_undo_after_a_log_still_means_the_mask_before_it():
    run = talk(f"{MACRO}m|r 1 2|g|transform log rate|undo|p|")
    assert "unmasked" not in run.last("pbp")


def test_a_forecast_after_rows_continues_from_the_last_one_kept(macro):
    run = talk(f"{OPENED}transform diff 1 3|rows 1970 1979|{FIT}forecast 1|")
    assert run.last("forecast")["time"] == ["1980-01"]
    level = library.rows(macro, "1979", "1979").values[-1, 2]
    assert run.last("forecast")["mean"][0][2] == pytest.approx(level, abs=0.5)


def test_a_fit_resumes_with_its_terms_and_inputs():
    first = talk(f"{OPENED}term cycle 6|term step 1981-10|input rate:0-1|{FIT}")
    assert Path("macro.WK").exists()
    resumed = talk(f"{OPENED}n||n|refit|{FIT}")
    for record in resumed.all("model"):
        np.testing.assert_allclose(record["input_weights"], first.last("model")["input_weights"])
        assert record["regressors"] == first.last("model")["regressors"]


def test_a_range_sets_the_least_order():
    assert talk("d|macro.dat|all|8|y|8 sbc|c|n|0|n|").last("model")["order"] == 2
    run = talk("d|macro.dat|all|8|y|3-8 sbc|c|n|0|n|")
    assert run.last("model")["order"] == 3 + np.argmin(run.last("orders")["sbc"][3:])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rows 90 10", "earlier row first"),
        ("rows 1 999", "There is no row 999. Use 1 to 202, or a time from 1959-04 to 2009-07"),
        ("rows 1 soon", "There is no row soon"),
        ("select 1 1", "selected twice"),
        ("term cycle 1", "2 or more"),
        ("term step 1", "only repeats a constant"),
        ("term step 9|term step 9", "only repeats step at 1961-04"),
        ("input 1 2 3 4", "nothing is left to model"),
        ("input 4:3-1", "is no input"),
        ("input 4:500", "longer than the record"),
        ("undo", "no data command or setting to undo"),
    ],
)
def test_a_bad_request_gets_one_line_and_changes_nothing(command, message):
    run = ardock(typed=f"{START}{OPENED}{command}|{FIT}")
    (line,) = run.err.splitlines()
    assert message in line
    assert (run.last("model")["rows"], len(run.last("model")["channels"])) == (200, 4)


@pytest.mark.parametrize("level", ["80%", "level=0.8"])
def test_a_level_narrows_margins_intervals_and_bands(level):
    run = talk(
        f"{MACRO}coef|coef {level}|forecast 2 {level}|"
        f"bands on 1000|irf 2|bands on 1000 {level}|irf 2|"
    )
    usual, narrow = (np.array(record["margin"]) for record in run.all("coef"))
    np.testing.assert_allclose(narrow / usual, 1.2860 / 1.9725, rtol=1e-3)  # t on 191 dof
    ahead = run.last("forecast")
    margin = np.subtract(ahead["upper"], ahead["mean"])
    np.testing.assert_allclose(margin, 1.281552 * np.array(ahead["se"]), rtol=1e-6)
    widths = [np.subtract(r["upper"], r["lower"])[1] for r in run.all("irf")]
    assert widths[1] / widths[0] == pytest.approx(1.2816 / 1.96, abs=0.08)
    assert "80% band" in run.words


def test_the_initial_length_gives_way_to_few_rows_until_undo(macro):
    run = talk(f"d|macro.dat|1 2|30|rows 1 25|{FIT}undo|refit|{FIT}")
    short, whole = run.all("model")
    assert "initial data length goes from 30 to 6" in run.words
    assert (short["rows"], whole["rows"]) == (25 - 6, macro.rows - 30)


def test_a_difference_keeps_a_long_initial_length(macro):
    run = talk(f"d|macro.dat|1 2|150|transform diff|{FIT}")
    assert run.last("model")["rows"] == macro.rows - 1 - 150


def test_undoing_back_to_the_fitted_data_asks_for_no_refit():
    assert talk(f"{MACRO}term cycle 4|undo|rows 5 99|undo").words.count("Use refit") == 2


def test_steps_that_resampling_merges_become_one():
    run = talk(f"{OPENED}term step 103|term step 104|resample 1|{FIT}")
    assert len(run.last("model")["regressors"]) == 1
