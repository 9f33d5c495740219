"""What a run writes: exports, figures, the report, AR and WK files, and backups."""

import base64
import csv
import re
import sys
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.dialogue.harness import MACRO, ardock, one_way, talk, write_csv

SEASONAL = "d|seatbelts.dat|1 2|1|"


def gfile_figures(name):
    """(settings, numbers, values) of each figure, read by the monograph's section 5.4.3."""
    for text in Path(name).read_text().split("gfile\n")[1:]:
        head, body = text.split("\nend\n")
        numbers, form, *rows = body.splitlines()
        assert form == "(4d20.10)"
        fields = [row[k : k + 20] for row in rows for k in range(0, len(row), 20)]
        settings = dict(line.split("=", 1) for line in head.splitlines())
        values = np.array([float(field.replace("D", "e")) for field in fields])
        yield settings, numbers, values.reshape(int(settings["length"]), int(settings["channel"]))


def test_a_gfile_holds_the_spectrum_and_the_cumulated_contributions():
    record = talk(MACRO + "l 2|B|1|3|4|P|save p.gfile|").last("spectrum")
    (first, looking, power), (second, blocks, shares) = gfile_figures("p.gfile")
    assert (first["figtype"], first["ylabel"], looking) == ("spectrum", "inflation", "2")
    assert (second["figtype"], float(second["xdiff"]), blocks) == ("contribution", 0.025, "1 3 4")
    np.testing.assert_allclose(power[:, 0], record["y"], rtol=1e-9)
    np.testing.assert_allclose(shares.T, np.cumsum(record["contribution"], axis=0)[:-1], rtol=1e-9)


def test_a_gfile_marks_gaps():
    talk("d|airquality.csv|all|1|plot 1|save o.gfile|quit|")
    ((settings, _, values),) = gfile_figures("o.gfile")
    assert (values >= float(settings["ymissing"])).sum() == 37


def test_a_csv_holds_the_numbers_in_full():
    record = talk(MACRO + "bands on 50|i 2|save i.csv|").last("impulse")
    table = np.loadtxt("i.csv", delimiter=",", skiprows=1)
    assert table.T.tolist() == [record[name] for name in ("x", "y", "lower", "upper")]


@pytest.mark.parametrize("command", ["P", "check", "modes", "a|all", "forecast 4", "plot 1"])
def test_figures_are_real_pictures(command):
    talk(MACRO + f"{command}|save f.svg|" + "save f.png|" * (command == "P"))
    assert ElementTree.parse("f.svg").getroot().tag.endswith("svg")
    assert command != "P" or Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_save_says_how_to_get_it_and_the_report_has_text_graphs(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run = ardock("monograph.AR", typed="p|save p.png|report r.html|")
    assert "pip install matplotlib" in run.err
    assert not Path("p.png").exists()
    assert "<pre>Power building profile" in Path("r.html").read_text()


def test_the_report_is_whole_self_contained_and_reproducible():
    run = talk(MACRO + "P|i 2|report r.html|")
    page = Path("r.html").read_text()
    for part in ("202 rows", "MAR model of order 2", "Li-McLeod", "Feedback network", "<svg"):
        assert part in page
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    pictures = [link.partition("base64,")[2] for link in links if not link.startswith("#")]
    assert len(pictures) >= 4 and all(b"<svg" in base64.b64decode(one) for one in pictures)
    Path("again.key").write_text(unescape(re.findall(r"<pre>(.*?)</pre>", page, re.DOTALL)[-1]))
    assert ardock("--batch", "again.key").records == run.records


def test_labels_stay_text_everywhere():
    labels = ["=1+2", "[bold]<script>$x^$'\x1b[2J[/x]"]
    write_csv("d.csv", one_way(), ",".join(labels))
    run = talk("d|d.csv|all|2|y|2|c|n|0|n|l 2|P|save p.svg|a|all|save a.csv|report r.html|")
    assert "\x1b" not in run.out
    assert "[bold]<script>$x^$'" in run.out
    assert "<script" not in Path("r.html").read_text()
    with open("a.csv") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+2" in cells
    assert not any(cell.startswith("=") or "\x1b" in cell for cell in cells)
    assert ardock("d.AR").last("model")["channels"][1].startswith("[bold]<script>$x^$'")


def test_the_ar_file_gives_the_same_analysis():
    fitted = talk(MACRO + "P|", "--out", "new/folder")
    assert ardock("new/folder/macro.AR", typed="P|").last("spectrum") == fitted.last("spectrum")


@pytest.mark.parametrize(
    "fit",
    ["y|1|s noise 1 0|12 1|f|a|0|y|", "y|1|p 2|n|1||||", "y|0|n|n|0|"],
    ids=["seasonal", "TAR", "empty"],
)
def test_a_fit_resumes_from_its_wk_file(fit):
    first = talk(SEASONAL + fit + "n|forecast 2|")
    resumed = talk(SEASONAL + "n|seatbelts.WK|n|forecast 2|")
    assert resumed.last("model") == first.last("model")
    np.testing.assert_allclose(
        resumed.last("forecast")["se"], first.last("forecast")["se"], rtol=1e-12
    )


def test_a_wk_file_refuses_other_data_and_damage():
    talk(SEASONAL + "y|1|c|n|0|quit|")
    assert "The data differ" in ardock("seatbelts.dat", typed="1 2|1|transform diff 1|n||quit|").err
    text = Path("seatbelts.WK").read_text()
    for old, new, message in (
        ('"version": ', '"version": 9', "Upgrade"),
        ("sigma", "s", "damaged"),
    ):
        Path("seatbelts.WK").write_text(text.replace(old, new))
        assert message in ardock("seatbelts.dat", typed="1 2|1|n||quit|").err


def test_only_different_content_makes_a_backup():
    names = ("macro.AR", "macro.WK", "k.key")
    for _ in range(2):
        talk(MACRO, "--save-keys", "k.key")
    assert not list(Path().glob("*.bak"))
    before = [Path(name).read_bytes() for name in names]
    for _ in range(2):
        talk(MACRO.replace("2 fixed", "1"), "--save-keys", "k.key")
    assert [Path(f"{name}.bak").read_bytes() for name in names] == before


def test_files_of_the_first_release_still_open():
    stored = Path(__file__).parents[1] / "stored" / "1"
    replay = ardock(
        "--batch", stored / "fit.key", "--verify", stored / "fit.jsonl", "--tolerance", "1e-5"
    )
    assert replay.status == 0, replay.err
    resumed = talk(f"{SEASONAL}n|{stored / 'seatbelts.WK'}|n|").last("model")
    read = ardock(stored / "seatbelts.AR").last("model")
    assert read["ar"] == resumed["ar"]
    for name in ("ar", "sigma", "trend_var", "noise_var", "d_weights", "loglik"):
        np.testing.assert_allclose(resumed[name], replay.last("model")[name], rtol=1e-5)


def test_the_blocks_do_not_take_the_place_of_the_result_to_save():
    talk(MACRO + "save model.csv|p|save before.csv|B auto|save after.csv|")
    assert Path("model.csv").read_text().startswith("matrix,to,from growth")
    assert Path("after.csv").read_text() == Path("before.csv").read_text()


def test_an_empty_result_is_saved_like_any_other():
    talk(MACRO.replace("2 fixed", "0") + "modes|save m.csv|save m.svg|")
    assert Path("m.csv").read_text().count("\n") == 1
    assert ElementTree.parse("m.svg").getroot().tag.endswith("svg")
