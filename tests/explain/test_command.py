"""The command `explain` and its screen."""

import re

import numpy as np
import pytest

from benchmarks.traps import TRAPS
from tests.dialogue.harness import MACRO, ardock, talk, write_csv
from tests.explain.test_explain import linked

pytestmark = pytest.mark.usefixtures("folder")
OPEN = "d|d.csv|all|4|"


def troubled():
    rows = np.arange(600)[:, None]
    values = linked() + 7 * (rows >= 250) + 2 * np.sin(2 * np.pi * rows / 24) + rows / 100
    values[90] += 25
    write_csv("d.csv", values, "a,b,<c>")


def screen(run):
    return run.out.partition("What drives what")[2].partition("menu:")[0].splitlines()[:-1]


@pytest.mark.parametrize(
    "name", ["macro.dat", "seatbelts.dat", "bjsales.csv", "IWM.dat", "lynx10.tsm", "sun2.tsm"]
)
def test_a_samples_answer_fits_one_screen(name):
    lines = screen(ardock(name, "--explain"))
    assert 4 <= len(lines) <= 19 and max(map(len, lines)) <= 80


def test_a_crowded_answer_fits_one_screen_and_explain_all_has_the_rest():
    values, _ = TRAPS["filtered"].draw(np.random.default_rng(0))
    wide = np.hstack([values, *(np.roll(values, k, axis=0) for k in (2, 4))])
    wide += (
        np.random.default_rng(0).normal(0, 0.3, wide.shape) + (np.arange(len(wide)) % 9)[:, None]
    )
    write_csv("d.csv", wide, ",".join(f"a_long_channel_name_{k}" for k in range(wide.shape[1])))
    run = talk(OPEN + "explain|explain all|")
    lines = screen(run)
    assert 15 <= len(lines) <= 19 and max(map(len, lines)) <= 80
    assert re.search(r"explain all \(\d+ more links", run.words) and "Key: " in run.words
    first, second = run.all("explain")
    assert first == second and len(first["links"]) > 20
    assert len(re.findall(r" -[->] \S*a_l", run.out)) >= len(first["links"])


def test_box_and_jenkins_delay_of_three_rows_is_found():
    # Box and Jenkins, series M: the indicator leads sales by three rows.
    run = ardock("bjsales.csv", "--explain", typed="explain lead sales|explain sales lead|check|")
    assert re.search(r"lead sales \+\d+ in \d+ rows 3 rows 96% firm", run.words)
    assert "Firm: lead raises sales after 3 rows" in run.words
    assert "No lagged link from sales to lead passes" in run.words
    assert "Type explain" not in run.words


def test_the_seat_belt_law_is_named_though_shared_noise_hides_it():
    # Harvey and Durbin (1986): from February 1983.
    notes = ardock("seatbelts.dat", "--explain").last("explain")["notes"]
    assert [note["cause"] for note in notes if "1983-02" in note["text"]] == ["step"]


def test_ozones_skewed_scale_gives_no_direction():
    links = ardock("airquality.csv", "--explain").last("explain")["links"]
    assert links and not any(link["same_row"] and link["directed"] for link in links)


def test_the_commands_that_it_shows_give_its_model():
    troubled()
    run = talk(OPEN + "explain all|forecast 2|")
    steps, order, mean, dall = re.search(
        r"By hand: (.*); refit with order (.*) and mean (.*), and (.) at DALL", run.words
    ).groups()
    assert steps.startswith("transform glitches; term cycle 24; term step 251")
    by_hand = talk(f"{OPEN}{steps.replace('; ', '|')}|y|{order}|{mean}|n|0|{dall}|forecast 2|")
    np.testing.assert_allclose(by_hand.last("forecast")["mean"], run.last("forecast")["mean"])
    assert "The model ignores" not in by_hand.words


def test_it_leaves_the_mean_over_shock_orders_in_force():
    assert "least" in talk(MACRO + "explain|P|").last("spectrum")


def test_undo_takes_its_treatment_back_and_the_users_terms_stay():
    troubled()
    run = talk(OPEN + "term cycle 24|explain|undo|")
    assert "cycle" not in [note["cause"] for note in run.last("explain")["notes"]]
    after = run.words.partition("Took back: explain")[2]
    assert "Beside the lags: cycle of 24 rows." in after


def test_finding_nothing_says_what_could_have_been_seen():
    write_csv("d.csv", linked(weight=0), "a,b,c")
    assert re.search(r"Nothing was found. .* removes 2%", talk(OPEN + "explain|").words)
