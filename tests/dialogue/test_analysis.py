"""The commands of the analysis stage, through their records and their words."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

import ardock as library
from tests.dialogue.harness import MACRO, ardock, one_way, talk, write_csv


@pytest.fixture
def model():
    return library.fit(library.read_data(library.sample("macro.dat")), 2, criterion="fixed")


def test_records_have_the_effect_in_the_row_as_statsmodels_has(model):
    peer = VAR(model.data.values).fit(2)
    run = talk(MACRO + "fevd 5|forecast 3|")
    np.testing.assert_allclose(run.last("model")["ar"], peer.coefs, rtol=1e-8)
    np.testing.assert_allclose(
        run.last("fevd")["share"], peer.fevd(5).decomp.transpose(1, 0, 2), atol=1e-10
    )
    np.testing.assert_allclose(
        run.last("forecast")["mean"], peer.forecast(model.data.values, 3), rtol=1e-8
    )
    assert run.last("forecast")["time"] == ["2009-10", "2010-01", "2010-04"]


def test_mask_band_and_blocks_reach_the_graph_and_undo_takes_each_back(model):
    changes = "m|r 1 1 2 2|g|F|0.1 0.9|B|2|4|"
    spectra = talk(MACRO + "P|" + changes + "P|undo|undo|undo|P|").all("spectrum")
    mask = library.cut(model, (0, 1), (1, 0))
    grid = np.linspace(0.1, 0.9, 81)
    expected = library.spectrum(model, 0, frequencies=grid, boundaries=[2, 4], mask=mask)
    np.testing.assert_allclose(spectra[1]["contribution"], expected.contribution.y, rtol=1e-12)
    assert spectra[2] == spectra[0] != spectra[1]


def test_an_open_loop_looks_at_its_channel(model):
    record = talk(MACRO + "m|o rate|g|s 1|").last("step")
    expected = library.step_response(model, 0, 3, mask=library.open_loop(model, 3))
    assert (record["look"], record["y"]) == (4, expected.y.tolist())


def test_looking_elsewhere_keeps_the_noise_and_a_new_simulation_does_not():
    noises = [record["y"] for record in talk(MACRO + "n|l 2|l 1|n|").all("noise")]
    assert noises[0] == noises[2]
    assert noises[1] != noises[0] != noises[3]
    assert [r["look"] for r in talk(MACRO + "l 3|p|N|N|").all("pbp")] == [3, 4, 1]


def test_bands_come_and_go():
    banded, plain = talk(MACRO + "bands on 100|i 2|bands off|i 2|").all("impulse")
    assert (np.array(banded["lower"][1:]) < banded["upper"][1:]).all()
    assert "lower" not in plain
    assert plain["y"] == banded["y"]


def test_every_output_names_the_direction_from_x_to_y():
    write_csv("d.csv", one_way(20_000), "x,y")
    run = talk("d|d.csv|all|2|y|2|c|n|0|n|granger|l y|P|spectral x|i x|corr y x|a|all|")
    for phrase in (
        "x's past helps to predict y",
        "From x to y: up to 9",
        "Strongest from x to y, at 0.12",
        "Impulse response from x to y",
        "x leads y",
        "Path from x to y feeds y",
    ):
        assert phrase in run.words
    assert "rom y to x" not in run.words


def test_a_cut_that_destabilises_says_so():
    run = ardock("balance.AR", "--plain", typed="a|all|m|r 2 3|g|l 2|p|")
    assert "unstable if cut" in run.words
    assert "Without these paths the model is unstable" in run.words
    assert "leaves the frame" in run.words


def test_forecasts_come_back_in_the_original_units():
    run = talk("d|seatbelts.dat|1|1|transform log|transform diff 12|y|0|n|n|0|n|forecast 12|")
    last_year = library.read_data(library.sample("seatbelts.dat")).values[-12:, :1]
    np.testing.assert_allclose(run.last("forecast")["mean"], last_year, rtol=1e-10)


def test_check_forecast_and_save_follow_a_transfer_model_until_the_ar_model_is_used():
    transfer = "transfer sales arima=1,1,0 lead:3|check|forecast 5|save f.csv|"
    run = talk(f"d|bjsales.csv|all|2|{transfer}y|2|l|n|0|n|{transfer}p|forecast 5|")
    assert [np.shape(r["mean"]) for r in run.all("forecast")] == [(3, 1), (3, 1), (5, 2)]
    assert "The inputs reach only 3 of the 5 steps" in run.words


def test_correlation_ranges_give_a_record_a_pair_and_one_file(folder):
    run = talk("d|airquality.csv|all|1|corr 1-2 3-4 2|save c.csv|quit|")
    assert [record["channels"][1] for record in run.all("corr")] == ["Wind", "Temp"] * 2
    assert len((folder / "c.csv").read_text().splitlines()) == 1 + 4 * 5


def test_b_auto_hints_at_a_better_channel_order():
    values = np.random.default_rng(0).standard_normal((500, 3))
    values[:, 2] += values[:, 0]
    write_csv("d.csv", values, "a,b,c")
    run = talk("d|d.csv|all|1|y|1|c|n|0|n|B auto|")
    assert "Another channel order would do better: a c | b" in run.words


def test_a_controller_with_gaps_is_compared_with_the_unrestricted_maximum():
    fit = "d|seatbelts-gaps.dat|all|1|y|1 fixed|c|n|"
    free, controlled = talk(fit + "0|y|n|"), talk(fit + "1||||y|n|")
    assert controlled.last("model")["unrestricted_aic"] == pytest.approx(
        free.last("model")["aic"], abs=1e-4
    )


def test_a_model_without_modes_still_has_its_graph():
    run = talk("d|macro.dat|all|2|y|0 fixed|c|n|0|n|modes|")
    assert "There are no modes" in run.words
    assert "Roots in the unit circle" in run.words
