"""The commands for one series or chosen lags, after the data commands."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from ardock.dialogue.classic_prompts.maximising import prepare_filter
from ardock.engine.kalman import warm_up
from tests.dialogue.harness import talk
from tests.engine import plain
from tests.engine.systems import sample


def test_a_moving_average_at_its_bound_has_no_t():
    run = talk(
        "d|airquality.csv|all|1|transfer Ozone arima=1,0,1 Temp:0-2 Wind:0 Solar.R:1-2|quit|"
    )
    found = run.last("transfer")
    assert (found["boundary"], found["se"][1]) == (["ma 1"], None)
    assert "boundary of invertibility" in run.words


def test_starting_values_lead_to_the_same_maximum():
    fit = "transfer sales arima=1,1,1 lead:3"
    run = talk(f"d|bjsales.csv|all|1|{fit}|{fit} start=0.5,-0.1,2|quit|")
    assert run.records[0]["loglik"] == pytest.approx(run.records[1]["loglik"])


@pytest.mark.parametrize(
    "fit", ["subset 1 2 burg", "subset search 3 yw", "input rate:1|subset 1 ml"]
)
def test_subset_follows_the_data_commands(fit):
    steps = "select 1 2 4|rows 11 190|transform despike|term cycle 4|term step 90|"
    run = talk(f"d|macro.dat|all|2|{steps}{fit}|check|coef|granger|decompose|forecast 1|")
    model = run.last("model")
    sizes = len(model["channels"]), len(model["regressors"])
    assert sizes == ((2, 4) if "input" in fit else (3, 3))
    assert run.records[-1]["kind"] == "forecast"


def test_subset_without_a_mean():
    run = talk("d|lynx10.tsm|all|1|subset 1 2 burg mean=none|")
    assert "no mean" in run.words
    found, values = run.last("subset"), sample("lynx10.tsm").values
    expected = plain.exact_deviance(values, np.array(found["ar"]), np.array(found["sigma"]))
    # Without a mean a root is 0.97, which gives the stationary start a condition number of 900.
    rounding = len(values) * 900 * np.finfo(float).eps
    # On lags 1 and 2, Burg's variance is also the one of greatest likelihood.
    assert [found["m2loglik"], found["m2loglik_ml"]] == pytest.approx([expected] * 2, rel=rounding)


def test_transfer_takes_the_terms_and_inputs():
    steps = "rows 11 190|transform despike|term pulse 50|input rate:1-2|"
    run = talk(f"d|macro.dat|all|2|{steps}transfer 1 arima=1,0,0 rate:0-1|quit|")
    names = run.last("transfer")["names"]
    assert (names[2][:8], names[3:]) == ("pulse at", ["rate:0", "rate:1", "rate:2"])


def test_dalls_table_has_an_inputs_weight_in_the_datas_units():
    run = talk("d|airquality.csv|Ozone Wind|1|input Wind|y|1 fixed|c|n|0|y|n|")
    weight = run.last("model")["input_weights"][0][0]
    assert re.search(rf"from Wind to Ozone, lag 0 \S+ {weight:.5g} ", run.words)


def test_a_long_period_points_to_a_cycle_and_dalls_time_is_quoted_once():
    np.savetxt("daily.csv", np.random.default_rng(0).normal(size=800), header="x", comments="")
    run = talk("d|daily.csv|all|1|y|1 fixed|s|365|f|n|0|n|")
    assert "term cycle 365 3" in run.words
    assert len(re.findall(r"DALL can improve[^.]*will cost|about \S+ \w+ for DALL", run.words)) == 1


def test_the_filter_is_prepared_only_while_somebody_types(monkeypatch):
    started = []
    monkeypatch.setattr(warm_up, "start", started.append)
    keyboard, script = (SimpleNamespace(interactive=flag) for flag in (True, False))
    for sources in ([script], [keyboard, script], [keyboard]):
        prepare_filter(SimpleNamespace(sources=sources), diffuse=len(sources) == 1)
    assert started == [True]
