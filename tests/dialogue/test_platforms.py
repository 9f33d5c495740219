"""What differs on Windows, on macOS and outside English, as far as Linux can show it."""

import codecs
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

import ardock as library
from ardock.cli import main
from ardock.dialogue.inputs import keyboard
from ardock.dialogue.run import workers
from ardock.files.written.export import format_csv
from ardock.files.written.output import same_target
from tests.dialogue.harness import (
    PROGRAM,
    START,
    ardock,
    keys_for,
    linux_only,
    one_way,
    talk,
    write_csv,
)

FIT = "d|d.csv|all|2|y|2|c|n|0|n|"
# Letters of scripts so rare that an installed font will hardly have them.
DEMOTIC, NUSHU = "\U000109a0", "\U0001b170"


def test_batch_expands_wildcards_unless_a_file_has_that_name():
    for name in ("b.key", "a.key", "[ab].keys"):
        keys_for("m|monograph.AR|", name)
    assert [record["run"] for record in ardock("--batch", "*.key").all("model")] == ["a", "b"]
    assert ardock("--batch", "[ab].keys").status == 0
    run = ardock("--batch", "*.none")
    assert (run.status, "*.none" in run.err) == (2, True)


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("darwin", 64)])
def test_windows_has_at_most_61_workers(platform, size, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    with workers.processes(64) as pool:
        assert pool.size == size


@pytest.mark.parametrize(
    ("platform", "same"), [("win32", True), ("darwin", True), ("linux", False)]
)
@linux_only
def test_names_of_new_files_are_compared_as_the_system_does(platform, same, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    assert same_target(Path("run.out"), Path("RUN.out")) == same


@linux_only
def test_the_history_is_where_the_system_keeps_such_things(monkeypatch):
    from platformdirs.macos import MacOS

    assert keyboard.history_path() == Path(os.environ["XDG_STATE_HOME"], "ardock", "history")
    monkeypatch.delenv("XDG_STATE_HOME")
    monkeypatch.setattr("platformdirs.PlatformDirs", MacOS)
    assert keyboard.history_path().match("Library/Application Support/ardock/history")


def test_workers_draw_for_the_encoding_of_the_output(monkeypatch):
    keys_for("m|monograph.AR|P|")

    def shown(*flags):
        out = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
        monkeypatch.setattr(sys, "stdout", out)
        assert main(["--batch", "a.key", "a.key", *flags]) == 0
        return out.buffer.getvalue()

    assert b"\\u" not in shown("--jobs", "2") == shown()


def test_a_csv_that_is_not_ascii_has_the_mark_that_excel_needs():
    write_csv("d.csv", one_way(), "温度,y")
    talk(FIT + "forecast 3|save f.csv|l 2|p|save p.csv|")
    assert Path("f.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert Path("p.csv").read_bytes().isascii()
    assert "温度" in library.read_data("f.csv").labels[0]
    late = b"".join(format_csv([("label", iter(["a"] * 20_000 + ["é"]))]))
    assert late.startswith(codecs.BOM_UTF8)


def install_font(folder, character):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "letter"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(character): "letter"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Made Up", "styleName": "Regular", "psName": "MadeUp"})
    font.setupOS2()
    font.setupPost()
    font.save(folder / "made-up.ttf")


@linux_only
def test_a_font_installed_after_matplotlib_is_found(folder, monkeypatch):
    from matplotlib import font_manager

    install_font(folder, DEMOTIC)
    monkeypatch.setattr(font_manager, "X11FontDirectories", [str(folder)])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    write_csv("d.csv", one_way(), f"{DEMOTIC},y")
    talk(FIT + "p|save p.svg|")
    assert 'id="MadeUp-' in Path("p.svg").read_text()


def test_without_a_font_the_dialogue_and_the_library_warn():
    from matplotlib import pyplot

    write_csv("d.csv", one_way(), f"{NUSHU},y")
    run = ardock(typed=START + FIT + "P|i 2|save p.svg|report r.html|")
    assert run.err.count(f"Warning: No installed font has {NUSHU}") == 2
    forecast = library.forecast(library.fit(library.read_data("d.csv"), 4), 3)
    with pytest.warns(library.ArdockWarning, match="No installed font"):
        pyplot.close(forecast.plot())


def test_no_matplotlibrc_changes_or_breaks_a_saved_figure(folder):
    import matplotlib

    answers = "p\nsave {}.svg\n"
    ardock("monograph.AR", typed=answers.format("usual"))
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.size": 40}):
        ardock("monograph.AR", typed=answers.format("loaded"))
    Path("matplotlibrc").write_bytes("# 設定\ntext.usetex: True\n".encode("shift_jis"))
    Path("elsewhere").write_bytes(Path("matplotlibrc").read_bytes())
    settings = {"MPLBACKEND": "gone", "MATPLOTLIBRC": str(folder / "elsewhere")}
    done = subprocess.run(
        [*PROGRAM, "monograph.AR"],
        input=answers.format("fresh").encode(),
        env=os.environ | settings,
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert len({Path(f"{name}.svg").read_bytes() for name in ("usual", "loaded", "fresh")}) == 1
