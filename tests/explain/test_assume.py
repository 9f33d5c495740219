"""Assumptions, in the library and at the prompt."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import ardock
from ardock.engine.numerics.orderings import Split, ordered_cholesky
from tests.dialogue import harness
from tests.dialogue.harness import talk, write_csv
from tests.explain.test_explain import linked, pairs

pytestmark = pytest.mark.usefixtures("folder")
OPEN = "d|d.csv|all|4|"


def tied():
    """Simulated: the first two channels share Gaussian noise, which cannot tell a direction."""
    shocks = np.random.default_rng(1).normal(size=(700, 3))
    shocks[:, 1] += 0.8 * shocks[:, 0]
    return signal.lfilter([1], [1, -0.4], shocks, axis=0)


@pytest.mark.parametrize(
    "known", [{"outside": 1}, {"never": [(0, 1)]}, {"ordering": ["x2", "x1"]}], ids=str
)
def test_an_assumption_settles_a_link_within_a_row_and_narrows_the_shocks(known):
    plain, found = ardock.explain(tied()), ardock.explain(tied(), **known)
    assert not plain.links[0].directed
    assert (pairs(found), found.links[0].assumed) == ([(1, 0)], True)
    before, after = (ardock.shocks(one.model) for one in (plain, found))
    assert before.greatest[1, 0] > 0.5 and after.greatest[1, 0] == pytest.approx(0, abs=1e-12)


def test_forbidden_paths_are_zero_and_untested():
    model = ardock.explain(linked(), outside=[0], never=[(2, 1)]).model
    forbidden = np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0]], dtype=bool)
    assert not model.ar[:, forbidden].any() and model.ar[:, ~forbidden].all()
    assert np.isnan(ardock.granger(model).q_value[forbidden]).all()


def test_a_clock_that_is_off_contradicts_an_assumption():
    values = linked(weight=0.8)
    values[:, 0] = np.roll(values[:, 0], 3)
    found = ardock.explain(values, outside=0)
    (note,) = (note for note in found.notes if note.cause == "assumption")
    assert "x2 predicts x1" in note.text and "clock" in note.text and (1, 0) not in pairs(found)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"outside": 0, "ordering": [1, 0]}, "both before and after"),
        ({"ordering": [0, 1, 0]}, "twice"),
        ({"never": [(1, 1)]}, "named twice"),
        ({"never": (0, 1)}, "list of pairs"),
        ({"outside": "rain"}, "no channel"),
    ],
)
def test_an_impossible_set_is_refused(known, message):
    with pytest.raises(ardock.InputError, match=message):
        ardock.explain(linked(), **known)


def test_the_mean_is_over_exactly_the_orders_that_are_left():
    root = np.linalg.cholesky(np.cov(np.random.default_rng(0).normal(size=(4, 9))))
    precedence = np.zeros((4, 4), dtype=bool)
    precedence[[0, 1, 1], [2, 2, 3]] = True
    orders = [
        o for o in permutations(range(4)) if not precedence[np.ix_(o, o)][np.triu_indices(4)].any()
    ]
    impacts = ordered_cholesky(root @ root.T, np.array(orders))
    split = Split(root, averaged=True, precedence=precedence)
    assert_allclose(split.impact, impacts.mean(axis=0), atol=1e-12)
    assert_allclose(split.extremes(np.eye(4), np.asarray)[1].T, impacts.max(axis=0), atol=1e-12)


def test_sampled_orders_keep_the_assumption_too():
    root = np.linalg.cholesky(np.cov(np.random.default_rng(0).normal(size=(14, 40))))
    precedence = np.zeros((14, 14), dtype=bool)
    precedence[:13, 13] = True
    least, greatest = Split(root, True, 0, precedence).extremes(np.eye(14), np.asarray)
    assert_allclose([least[:13, 13], greatest[:13, 13]], 0, atol=1e-12)


def test_the_command_that_the_screen_offers_settles_the_link_and_undo_unsettles_it():
    write_csv("d.csv", tied(), "a,b,c")
    run = talk(OPEN + "explain|assume order a b|assume|undo|assume|explain a b|")
    assert "type it first: assume order a b" in run.words
    first, second, third = run.all("explain")
    assert [one["links"][0]["grade"] for one in (first, second)] == ["tentative", "firm"]
    assert first == third
    for said in (
        "firm*",
        "Rests on what you assumed",
        "Assumed: within a row, a before b",
        "Nothing is",
    ):
        assert said in run.words


def test_a_classic_fit_a_key_file_and_the_report_keep_them():
    write_csv("d.csv", linked(), "a,b,c")
    keys = OPEN + "assume outside a|y|1 fixed|c|n|0|n|report r.html|"
    run = talk(keys, "--save-keys", "k.key")
    again = harness.ardock("--batch", "k.key")
    assert run.last("model")["ar"] == again.last("model")["ar"]
    assert np.array(run.last("model")["ar"])[0, 0, 1:].tolist() == [0, 0]
    assert "no other channel drives a" in Path("r.html").read_text("utf-8")


def test_the_flag_and_a_refusal_that_loses_nothing():
    write_csv("d.csv", tied(), "a,b,c")
    run = harness.ardock(
        "d.csv", "--explain", "--assume", "outside b", typed="assume order a b|assume|"
    )
    assert run.last("explain")["links"][0]["source_label"] == "b"
    assert "cannot all hold" in run.err and "Assumed: no other channel drives b." in run.words
