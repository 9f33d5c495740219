"""`shocks`, `irf`, `history` and `whatif` at the prompt; the screens of `P`, `a` and `check`."""

import numpy as np
import pytest

import ardock as library
from tests.dialogue.harness import MACRO, START, ardock, one_way, talk, write_csv
from tests.dialogue.test_every_model import MODELS

FURTHER_MODELS = {
    "terms and inputs": "d|macro.dat|all|2|term cycle 4|input rate:0-1|y|2 fixed|c|n|0|n|",
    "inputs and gaps": "d|airquality.csv|1 3 4|1|input Temp|y|1|c|n|0|y|n|",
    "reduced rank": "d|macro.dat|2 3 4|2|y|2 fixed rank 2|c|n|0|n|",
    "shrunk": "d|macro.dat|1 2|2|y|2 ridge|c|n|0|n|",
}
RECORDS = {
    "shocks longrun": "shocks",
    "irf 1 5 cumulative": "irf",
    "shocks average": "shocks",
    "bands on 20": None,
    "m|o 1|g|l 1": "irf",
    "P": "spectrum",
    "fevd 3": "fevd",
    "history": "history",
    "whatif": "whatif",
}
REASONS = ("not stationary", "needs data", "first guess", "ridge")


@pytest.mark.parametrize("fit", {**MODELS, **FURTHER_MODELS}.items(), ids=lambda fit: fit[0])
def test_every_kind_of_model_answers_or_says_why_not(fit):
    write_csv("growing.csv", one_way(200) + np.outer(1.04 ** np.arange(200), [1, 0]), "x,y")
    run = ardock(typed=START + fit[1] + "".join(f"{command}|" for command in RECORDS))
    errors = run.err.replace("compiling, once\n", "").splitlines()
    assert [error for error in errors if not any(reason in error for reason in REASONS)] == []
    assert run.last("shocks")["method"] == "average"
    shares = np.array(run.last("spectrum")["contribution"], dtype=float)[:, 1:]
    np.testing.assert_allclose(shares.sum(axis=0), 1)
    assert ("lower" in run.last("irf")) == (not any("bands" in error for error in errors))
    if fit[0] != "AR file":
        past = run.last("history")
        total = np.sum(past["parts"], axis=0) + past["base"]
        np.testing.assert_allclose(total, run.last("whatif")["actual"], atol=1e-8)


def screen_of(run, command):
    """The lines between the last use of a command and the menu."""
    return run.out.rpartition(f"] {command}\n")[2].partition("  menu:")[0].splitlines()[:-1]


def test_one_choice_governs_four_commands_and_undo_takes_it_back():
    four = "P|fevd 3|irf 2 3|history|"
    run = talk(MACRO + f"{four}shocks cholesky rate inflation|{four}undo|{four}")
    model = library.fit(library.read_data(library.sample("macro.dat")), 2, criterion="fixed")
    chosen = library.shocks(model, "cholesky", ["rate", "inflation"])
    for kind in ("spectrum", "fevd", "irf", "history"):
        before, ordered, after = run.all(kind)
        assert before == after != ordered
    np.testing.assert_allclose(run.all("irf")[1]["y"], library.irf(model, 1, 0, 3, shocks=chosen).y)


def test_blocks_take_over_again_and_one_block_points_to_the_average():
    run = talk(MACRO + "shocks average|B|2 4|P|B auto|P|")
    assert "take the place of shocks average" in run.words
    assert [len(record["contribution"]) for record in run.all("spectrum")] == [2, 1]
    assert screen_of(run, "P")[-1].endswith("Type shocks average.")


def test_a_refused_choice_leaves_the_one_in_force():
    write_csv("d.csv", one_way(), "x,y")
    run = ardock(typed=START + "d|d.csv|all|2|y|2|c|n|0|n|shocks average|shocks ica|P|")
    assert "look Gaussian" in run.err
    assert run.last("spectrum")["shocks"] == "average"


def test_an_input_is_named_by_its_number_or_its_label():
    run = talk(FURTHER_MODELS["terms and inputs"] + "irf input 1 4|irf rate 4|history|")
    first, second = run.all("irf")
    assert first == second
    assert first["y"][0] == pytest.approx(run.last("model")["input_weights"][0][0])
    assert "from input rate" in run.words


@pytest.mark.parametrize("flags", [(), ("--plain",)])
@pytest.mark.parametrize("method", ["blocks", "average"])
def test_p_fits_one_screen_with_a_line_of_its_key_for_each_source(method, flags):
    lines = screen_of(talk(MACRO + f"shocks {method}|P|", *flags), "P")
    assert len(lines) <= 19
    assert max(map(len, lines)) <= 80
    shares = [
        line.rpartition("% ")[0] or line for line in lines if "% (" in line or line[-1] == "%"
    ]
    assert len([line for line in shares if not line.startswith("From")]) == 4
    assert any("Type shocks average" in line for line in lines) == (method == "blocks")


def test_sentences_name_no_path_that_fails_the_granger_test():
    write_csv("d.csv", np.random.default_rng(0).normal(size=(500, 4)).cumsum(axis=0), "a,b,c,d")
    run = talk("d|d.csv|all|1|y|1|c|n|0|n|granger|a|all|P|N|N|N|check|")
    assert np.nanmin(np.array(run.last("granger")["q_value"], dtype=float)) > 0.05
    assert set("".join(run.last("autodock")["signs"])) != {"."}
    assert run.words.count("passes the corrected Granger test") == 5
    assert not any(text in run.words for text in ("Path from", ": up to", "adequate"))


def test_autodock_shows_each_channel_s_diagram_only_when_asked():
    run = talk(MACRO + "a|all|a inflation rate|")
    summary, each = screen_of(run, "all"), screen_of(run, "a inflation rate")
    assert not any(line.startswith("Variance ratio of") for line in summary)
    start = next(k for k, line in enumerate(each) if line.startswith("rate, from column to row"))
    ratios = np.array(run.last("autodock")["ratio"])[3]
    signs = np.where(ratios > 1.1, "-", np.where(ratios < 0.9, "+", "."))
    assert [line.split()[2:] for line in each[start + 2 : start + 6]] == signs.tolist()


def test_empty_answers_are_results():
    run = talk("d|lynx10.tsm|1|1|y|0|c|n|0|n|modes 90%|spectral 1|whatif|a|1|P|")
    assert (run.last("modes")["period"], run.last("modes")["level"]) == ([], 0.9)
    assert "There are no modes" in run.words
    assert run.last("whatif")["y"] == run.last("whatif")["actual"]
