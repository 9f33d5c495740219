"""Results fit a window of 80 by 24, and say what they leave out to do so."""

import io
import re

import pytest
from rich.cells import cell_len

from ardock.dialogue.session import registry
from ardock.display.abridge import Detail, Listing
from ardock.display.terminal import Screen
from ardock.display.view import Note, warning
from ardock.files.plain_text.packaged import SAMPLES
from tests.dialogue.harness import ardock

pytestmark = pytest.mark.usefixtures("folder")

OPTIONS = {"macro-eras.csv": ["--trial", "era"]}
# airquality.rec is airquality.csv in another format.
RECORDS = sorted(a.name for a in SAMPLES.iterdir() if a.suffix not in (".md", ".desc", ".rec"))
COMMANDS = (
    "explain|explain 1 2|p|P|c 2|i 2|s 2|f 2|n|irf 2|l 1|history|a 1|check|modes|granger|"
    "spectral 2|fevd 8|forecast 12|backtest 2|control 2|compare 60 84|decompose|plot|"
    "unitroot|rolling 60 4|breaks|baysea 1 4 1 1|corr 1 2|B auto|shocks average|m|r 1 2|g|"
    "whatif|undo|bands on 50 normal|P|N|bands off|assume outside 1|assume off|input 2|input off|"
    "term step 50|term off|transfer 1 arima=1,0,0 2:0-1|transform diff|select 1|rows 1 60|"
)
# These list every number of a model, so they scroll. help has pages.
LISTINGS = {"coef", "subset", "help"}
WITHOUT_A_RESULT = {"F", "q", "quit", "back", "refit", "save", "report"}
AS_AFTER_ROWS = {"open", "resample"}  # the summary of the data


@pytest.fixture
def window(folder, monkeypatch):
    monkeypatch.setenv("LINES", "24")


def test_every_command_is_tried_or_excused():
    tried = {command.split()[0] for command in COMMANDS.split("|") if command}
    assert set(registry.commands()) - tried <= LISTINGS | WITHOUT_A_RESULT | AS_AFTER_ROWS


@pytest.mark.usefixtures("window")
@pytest.mark.parametrize("name", RECORDS)
def test_every_command_fits_on_every_sample(name):
    """A screen holds the command, its result, the menu, the next prompt and the status bar."""
    start = [] if name.endswith(".AR") else ["--auto"]
    run = ardock(name, *OPTIONS.get(name, ()), *start, typed=COMMANDS)
    screens = [text.splitlines() for text in re.split(r"^(?=ARdock: )", run.out, flags=re.M)[1:]]
    misfits = [a[0] for a in screens if len(a) + 2 > 24 or max(map(cell_len, a)) > 80]
    assert (run.status, misfits, "unexpected" in run.err) == (0, [], False)
    assert len(run.records) > 10


def test_rolling_fits_in_a_log_too():
    shown = ardock("macro.dat", "--auto", typed="rolling 80 4|").out.split("ARdock: ")[1]
    assert len(shown.splitlines()) + 2 <= 24
    assert "prediction error that each path removes" in shown


def shown(*parts):
    out = io.StringIO()
    Screen(True, out).show(parts)
    return out.getvalue().splitlines()


ROWS = [[f"row {k}", str(k)] for k in range(30)]
TALL = (Detail("detail", ["", "x"], ROWS), Listing("", ["", "y"], ROWS), warning("mind this"))


@pytest.mark.usefixtures("window")
def test_what_is_left_out_is_counted_and_warnings_stay():
    *_, last_row, kept, lacking = shown(*TALL)
    assert (last_row.split()[-1], kept) == ("15", "Warning: mind this")
    assert lacking.startswith("Not shown: 1 table, 14 rows.")


def test_a_log_gets_everything():
    assert len(shown(*TALL)) == 64


@pytest.mark.usefixtures("window")
def test_a_result_that_cannot_be_made_to_fit_loses_nothing():
    assert len(shown(*TALL, *[Note("a finding", "finding")] * 20)) == 84
