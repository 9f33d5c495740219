"""The sequence of prompts, and what works at every one of them."""

import re
from pathlib import Path

import numpy as np
import pytest

import ardock as library
from ardock.cli import main
from ardock.dialogue.session import registry, tutorial
from tests.dialogue.harness import MACRO, START, ardock, one_way, talk, write_csv

# The monograph's tables 12a to 12c, with an answer that leads to the next.
WALK = [
    ("Present info level is 0.", "0"),
    ("KEY: s)ave, r)etrace, b)atch-mode or n)ullify", "n"),
    ("d)ata or m)odel?", "g"),
    ("AR file:", "monograph.AR"),
    ("data length:", "60"),
    ("select components:", "2 1 0"),
    ("Initial data length:", "1"),
    ("new model?", "y"),
    ("max AR order:", "1"),
    ("mean component: c?l?s?", "s"),
    ("give periods:", "1, 4"),
    ("search mode: f?a?m?", "m"),
    ("RIGID: g?c?", "c 0.5"),
    ("RIGID: g?c?", "g"),
    ("abuse-factor:", "30"),
    ("search mode: a?m?", "a"),
    ("abuse-factor:", "20"),
    ("SAR: a?m?n?", "m"),
    ("indexm edit: g?r?", "r 1 2 1 2"),
    ("indexm edit: g?r?", "g"),
    ("OK?", "n"),
    ("indexm edit: g?r?", "r 1 2 1 2"),
    ("indexm edit: g?r?", "g"),
    ("OK?", "y"),
    ("TAR controller dim.:", "1"),
    ("sight:", "0.9"),
    ("v-weights:", "1"),
    ("d-weights:", "1 1"),
    ("DALL?", "n"),
    ("ARdock:", "refit"),
    ("new model?", "n"),
    ("E-MARTS file:", "monograph-generated.WK"),
    ("DALL?", "n"),
    ("ARdock:", "m"),
    ("mask edit: g?r?o?", "g"),
    ("ARdock:", "F"),
    ("frequency band:", "0,0.6"),
    ("ARdock:", "B"),
    ("block boundary:", "1"),
    ("block boundary:", "2"),
    ("ARdock:", "a"),
    ("specify watching set:", "1 0"),
    ("ARdock:", "q"),
]
PROMPTS = {prompt for prompt, _ in WALK} | {"data file:"}


def walked(template):
    return ardock("--save-keys", "k.key", typed="".join(template.format(a) for _, a in WALK))


def test_the_prompts_come_in_the_monographs_order():
    run = walked("{}|")
    asked = re.findall(r"^(.*) \[.*\] (.*)$", run.out, re.MULTILINE)
    assert run.status == 0
    assert [pair for pair in asked if pair[0] in PROMPTS] == WALK


def test_help_and_bad_answers_leave_no_trace_at_any_prompt():
    plain, keys = walked("{}|"), Path("k.key").read_text()
    noisy = walked("?|%%%|{}|")
    assert (noisy.records, Path("k.key").read_text()) == (plain.records, keys)
    assert len(noisy.err.splitlines()) == noisy.out.count("Enter takes ") - 1 == len(WALK)


def test_back_works_at_every_prompt_and_leaves_no_trace():
    plain, keys = walked("{}|"), Path("k.key").read_text()
    typed = "".join(f"{answer}|back|{answer}|" for _, answer in WALK[:-1]) + "q|"
    run = ardock("--save-keys", "k.key", typed=typed)
    assert (run.err, run.records, Path("k.key").read_text()) == ("", plain.records, keys)


@pytest.mark.parametrize("stop", range(len(WALK)))
def test_each_prompt_takes_its_default_and_quit(stop):
    run = ardock(typed="".join(f"{answer}|" for _, answer in WALK[:stop]) + "|back|quit|")
    assert (run.status, run.err.replace("compiling, once\n", "")) == (0, "")


def test_every_prompt_and_command_has_a_tutorial_entry():
    known = {(kind, name) for kind, name, _ in tutorial.entries()}
    assert {name for kind, name in known if kind == "prompt"} == PROMPTS
    assert {name for kind, name in known if kind == "command"} == {
        *registry.commands(),
        "back",
        "quit",
    }
    sources = Path(registry.__file__).parent.rglob("*.py")
    written = {
        text for path in sources for text in re.findall(r'Prompt\(\s*"(.+?)"', path.read_text())
    }
    assert written <= PROMPTS


@pytest.mark.parametrize("name", registry.commands())
def test_each_commands_example_runs(name):
    shown = talk(MACRO + f"help {name}|").out
    example = re.findall(r"Example: (.*)", shown)[-1]
    assert example.split()[0] == name
    talk(MACRO + f"B auto|{example}|quit|")


def test_the_tutorial_leads_from_explain_to_the_check_on_enter_alone():
    run = ardock("--tutorial", typed="|" * 40)
    assert (run.status, run.err) == (0, "")
    assert run.out.count("Tour:") == sum(kind == "tour" for kind, _, _ in tutorial.entries())
    assert (run.records[0]["kind"], run.records[-1]["kind"]) == ("explain", "check")


def test_a_capital_key_option_explains_prompts_and_results():
    run = ardock(typed="0|N|m|balance.AR|c 2|")
    assert "Give the path of an AR file" in run.words
    assert "Coherency is the squared correlation" in run.words


def test_auto_fits_what_the_library_fits():
    write_csv("mine.csv", one_way(), "x,y")
    record = ardock("mine.csv", "--auto").last("model")
    assert record["order"] == 2
    np.testing.assert_allclose(record["ar"], library.fit(one_way()).ar, rtol=1e-12)


def test_auto_maximises_once_where_gaps_make_that_worthwhile():
    run = ardock("airquality.csv", "--auto")
    assert re.findall(r"DALL\? (.)", run.out) == ["y", "n"]
    assert run.last("model")["converged"] is True


def test_a_file_on_the_command_line_skips_to_its_prompt():
    assert ardock("macro.dat", typed="quit|").out.endswith("select components: [all] quit\n")
    run = ardock("monograph.AR")
    assert (run.status, run.last("model")["channels"][0]) == (0, "IIP-I")


def test_the_demo_shows_graphs_and_autodock():
    run = ardock("--demo", typed="l 1|")
    assert {"explain", "spectrum", "irf", "autodock"} <= {record["kind"] for record in run.records}
    assert (run.status, run.records[-1]["look"]) == (0, 1)


def test_input_that_ends_before_the_analysis_is_an_error():
    run = ardock(typed=START + "d|macro.dat|")
    assert (run.status, "select components:" in run.err) == (2, True)


@pytest.mark.parametrize(
    "answer",
    [
        "my data.csv sampling=0.5 unit=s",
        '"my data.csv" SAMPLING = 0.5 unit="s"',
        "my\\ data.csv sampling=5D-1 unit=s",
    ],
)
def test_paths_with_spaces_take_options(answer):
    write_csv("my data.csv", one_way(), "air temp,y")
    run = talk(f"d|{answer}|y, air temp|2|y|2|c|n|0|n|i air temp 3|")
    assert run.last("model")["channels"] == ["y", "air temp"]
    assert run.last("impulse")["x"] == [0, 0.5, 1]


def test_a_pattern_reads_trials_and_names_the_model_after_it():
    for number in (1, 2):
        write_csv(f"run{number}.csv", one_way(100 * number, number), "x,y")
    assert talk("d|run*.csv|all|2|y|2|c|n|0|n|").last("model")["rows"] == 296
    assert Path("run.AR").exists()


@pytest.mark.parametrize(
    ("change", "answers", "message"),
    [
        (lambda v: v * [1, 0], "all|2|y", "Channel y is constant"),
        (lambda v: v[:, [0, 0]] * [1, 2], "all|2|y|2|c", "collinear with x"),
        (lambda v: v[:12], "all|5|y|5", "The largest possible order is 3"),
    ],
)
def test_unfit_data_get_one_line_and_the_dialogue_goes_on(change, answers, message):
    write_csv("d.csv", change(one_way()), "x,y")
    run = ardock("d.csv", typed=f"{answers}|quit|")
    assert (run.status, run.err.count("\n")) == (0, 1)
    assert message in run.err


def test_a_typo_gets_a_suggestion():
    run = ardock("monograph.AR", typed="grangr|i wpj|")
    assert "Did you mean granger?" in run.err
    assert "There is no channel 'wpj'" in run.err


def test_the_info_level_makes_each_step_describe_itself_once():
    quiet, run = talk(MACRO + "p|p|"), ardock(typed="1|n|" + MACRO + "p|p|")
    assert "analysis.power_building" not in quiet.out
    assert run.out.count("analysis.power_building: The variance") == 1
    assert "in  channel = 0" in run.out
    assert run.records == quiet.records


def test_a_long_period_says_its_cost_before_the_search():
    write_csv("daily.csv", one_way(1500), "x,y")
    assert "It will cost about" in talk("d|daily.csv|all|1|y|1|s|365 1|quit|").words


def test_aic_compares_nested_means_but_not_a_stochastic_one():
    again = "refit|y|1 fixed|c|n|0|n|"
    for same_rows in (again, again.replace("|c|", "|l|"), again.replace("|y|", "|term step 90|y|")):
        assert "The model before had AIC" in talk(MACRO + same_rows).words
        assert "cannot compare" not in talk(MACRO + same_rows).words
    trend = again.replace("|c|", "|s|1 1 1 1|f|")
    assert "they differ in mean component" in talk(MACRO + trend).words


def test_back_withdraws_the_model_that_the_next_is_compared_with():
    first = talk(MACRO).last("model")["aic"]
    run = talk(MACRO + "refit|y|0|c|n|0|n|" + "back|" * 5 + "1 fixed|c|n|0|n|")
    assert run.words.count(f"The model before had AIC {first:.2f}") == 2


def test_the_tour_survives_other_answers_and_ends_with_other_data():
    run = ardock("--tutorial", typed="|||||5|y|" + "|" * 5 + "coef|" + "|" * 20)
    assert [record["kind"] for record in run.records][3:5] == ["coef", "spectrum"]
    assert run.records[-1]["kind"] == "check"
    own = ardock("--tutorial", typed="|||sun2.tsm|" + "|" * 9)
    assert (own.out.count("Tour:"), own.records[-1]["kind"]) == (1, "spectrum")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["--auto"], "needs a FILE"),
        (["--verify", "x"], "needs --batch"),
        (["--jobs", "0"], "give 1 to 1024"),
        ([".", ".."], "quote a pattern"),
    ],
)
def test_a_bad_command_line_says_what_it_needs(arguments, remedy, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert remedy in capsys.readouterr().err


@pytest.mark.parametrize(("name", "remedy"), [("none.csv", "no such file"), ("a.key", "--batch")])
def test_a_bad_file_on_the_command_line_ends_the_run(name, remedy):
    run = ardock(name)
    assert (run.status, run.err.count("\n"), remedy in run.err) == (2, 1, True)


def test_a_run_without_results_leaves_none_of_an_earlier_run():
    Path("r.jsonl").write_text("old\n")
    ardock("--results", "r.jsonl", typed="quit|")
    assert (Path("r.jsonl").read_text(), Path("r.jsonl.bak").read_text()) == ("", "old\n")
