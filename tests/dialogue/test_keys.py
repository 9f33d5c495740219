"""Key files: recording, retrace and batch mode."""

import shutil
import statistics
from pathlib import Path

import pytest

from ardock.files.plain_text.packaged import SESSIONS
from tests.dialogue.harness import MACRO, ardock, keys_for, one_way, talk, write_csv

ANALYSIS = "F|0,0.6|P|n|bands on 50|i 2|q|"


def test_a_record_spells_out_defaults_and_replays_to_the_same_output():
    typed = ardock(typed="0|s|" + "|" * 10 + "n|q|")
    lines = Path("@KEEP.KEY").read_text().splitlines()
    assert lines[:6] == [
        "d)ata, m)odel or g)enerated data ?",
        "d",
        "data file:",
        "macro.dat",
        "select components:",
        "all",
    ]
    first, second = (ardock("--batch", "@KEEP.KEY") for _ in range(2))
    assert (first.status, first.records, first.out) == (0, typed.records, second.out)
    assert ardock("--batch", "@KEEP.KEY", "--seed", "1").last("noise") != typed.last("noise")


def test_retrace_hands_over_at_the_end():
    ardock(typed="0|s|" + MACRO)
    run = ardock(typed="0|r|p|")
    assert "end of retrace" in run.out
    assert run.records[-1]["kind"] == "pbp"


@pytest.mark.parametrize(
    ("arguments", "before"), [(["--batch", "-"], ""), ([], "0|b|"), ([], "0|B|")]
)
def test_batch_mode_reads_keys_from_standard_input(arguments, before):
    text = keys_for(MACRO + "p|").read_text()
    run = ardock(*arguments, typed=before + text)
    assert (run.status, run.records[-1]["kind"]) == (0, "pbp")
    assert Path("@KEEP.KEY").exists() == ("B" in before)


def edited(old, new):
    path = keys_for(MACRO + "p|q|")
    path.write_text(path.read_text().replace(old, new, 1))
    return path


def test_a_line_of_dashes_asks_once_at_the_keyboard_but_not_in_batch_mode():
    path = edited("max AR", "-------\nmax AR")
    run = ardock("--retrace", path, typed="9|1 fixed|")
    assert run.out.count("Input!:max AR order:") == 2
    assert (run.last("model")["order"], run.records[-1]["kind"]) == (1, "pbp")
    assert ardock("--batch", path).last("model")["order"] == 2


def test_a_line_of_equals_signs_ends_the_replay():
    path = edited("DALL?", "=====\nDALL?")
    run = ardock("--retrace", path, typed="n|c 2|")
    assert [record["kind"] for record in run.records] == ["orders", "model", "blocks", "coherency"]
    assert [record["kind"] for record in ardock("--batch", path).records] == ["orders"]


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("new model?", "SAR: a?m?n?", ["a.key, line 9", "SAR: a?m?n?", "new model?"]),
        ("\np\n", "\ni 7\n", ["a.key, line 22", "i 7", "1 to 4"]),
        ("DALL?\nn\nARdock:\np\nARdock:\nq\n", "", ["a.key, line 18", "end of the file", "DALL?"]),
    ],
)
def test_batch_mode_stops_at_a_fault_and_retrace_hands_over(old, new, parts):
    path = edited(old, new)
    run = ardock("--batch", path)
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert all(part in run.err for part in parts)
    handed = ardock("--retrace", path, typed="quit|")
    assert (handed.status, handed.out.endswith("] quit\n")) == (0, True)


FORMS = {
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "old Mac, no last end": lambda text: text.strip().replace("\n", "\r").encode(),
    "padded": lambda text: "".join(f"  {line} \t\n" for line in text.splitlines()).encode(),
    "spreadsheet": lambda text: "".join(f'"{line}",,\n' for line in text.splitlines()).encode(),
    "case and spacing": lambda text: text.replace("ARdock:", "\n# why\nar DOCK :").encode(),
    "the prompt as shown": lambda text: text.replace(
        ", m)odel or g)enerated data ", " or m)odel"
    ).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_key_file_replays_however_it_was_saved(form):
    path = keys_for(MACRO + ANALYSIS)
    expected = ardock("--batch", path).records
    path.write_bytes(FORMS[form](path.read_text()))
    run = ardock("--batch", path)
    assert (run.status, run.records) == (0, expected)


def test_a_label_that_looks_like_a_comment_is_replayed():
    write_csv("d.csv", one_way(), "x,#y")
    path = keys_for("d|d.csv|#y x|2|y|2|c|n|0|n|")
    assert ardock("--batch", path).last("model")["channels"] == ["#y", "x"]


def test_data_are_found_beside_the_key_file():
    write_csv("d.csv", one_way(), "x,y")
    keys_for("d|d.csv|all|2|y|2|c|n|0|n|")
    Path("elsewhere").mkdir()
    for name in ("d.csv", "a.key"):
        shutil.move(name, "elsewhere")
    assert ardock("--batch", "elsewhere/a.key").last("model")["channels"] == ["x", "y"]


@pytest.mark.parametrize("path", sorted(SESSIONS.glob("*.key")), ids=lambda path: path.stem)
def test_each_walkthrough_replays(path):
    run = ardock("--batch", path.name)
    assert run.status == 0
    assert {"model", "explain", "transfer"} & {record["kind"] for record in run.records}
    assert all(record.get("converged", True) for record in run.records)


def test_the_flag_explain_answers_explain_and_stays_at_the_analysis():
    run = ardock("bjsales.csv", "--explain", "--save-keys", "a.key", typed="p|")
    assert (run.status, [record["kind"] for record in run.records]) == (0, ["explain", "pbp"])
    assert ardock("--batch", "a.key").records == run.records
    refused = ardock("monograph.AR", "--explain")
    assert (refused.status, "needs data" in refused.err) == (2, True)


def test_the_demo_leads_with_explain_and_its_ending_is_true():
    run = ardock("--demo")
    assert (run.records[0]["kind"], run.records[-1]["kind"], run.err) == ("explain", "whatif", "")
    links = run.records[0]["links"]
    firm = {(one["source_label"], one["target_label"]) for one in links if one["grade"] == "firm"}
    drivers = {("feed", "pressure"), ("fuel", "pressure")}
    assert drivers <= firm <= drivers | {("pressure", "fuel")}  # the equations in boiler.key
    assert statistics.stdev(run.last("whatif")["y"]) < statistics.stdev(
        run.last("whatif")["actual"]
    )
    assert "Feed and fuel firmly drive" in run.words


def test_samples_are_listed_and_copied():
    listed = ardock("--samples").out
    assert ardock("--samples", "copy").status == 0
    names = {path.name for path in Path("copy").iterdir()} - {"README.md"}
    assert {"macro.dat", "feedback.key"} <= names
    assert all(name in listed for name in names)
    assert talk("d|copy/sun2.tsm|quit|").status == 0


@pytest.mark.parametrize("width", [30, 80])
def test_the_list_of_samples_wraps_and_cuts_nothing(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    run = ardock("--samples")
    assert "macro.dat US growth, inflation, unemployment and T-bill rate, quarterly" in run.words
    assert max(map(len, run.out.splitlines())) <= width


def test_the_output_repeats_with_every_self_comment_on():
    path = keys_for("d|seatbelts.dat|1|1|y|1|s|12|f|n|0|y|n|")
    first, second = (ardock("--batch", path, "--info", "9").out for _ in range(2))
    assert (first, "kalman.gradient:" in first, " at 0x" in first) == (second, True, False)


def test_an_inputs_label_may_hold_a_space():
    write_csv("plant.csv", one_way(), "set point,y")
    run = talk('d|plant.csv|all|2|input "set point"|y|2|c|n|0|n|irf set point 5|')
    assert run.records[-1]["kind"] == "irf"
