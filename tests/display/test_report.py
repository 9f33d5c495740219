"""The report."""

import re
from pathlib import Path

import pytest

from tests.dialogue.harness import ardock, talk
from tests.explain.test_command import OPEN, troubled

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("fit", ["explain|", "y|4|c|n|0|n|"])
def test_the_report_opens_with_findings_network_and_data(fit):
    troubled()
    talk(f"{OPEN}{fit}report r.html|")
    opening, _, rest = Path("r.html").read_text().partition("<nav>")
    marks = ["effect of +1", "row 251", "<svg", "series &lt;c&gt;"]
    places = [opening.index(mark) for mark in marks]
    assert places == sorted(places) and "<c>" not in opening + rest


def test_the_report_folds_long_tables_and_serves_a_model_without_data():
    talk("d|macro.dat|all|14|y|14|c|n|0|n|report r.html|")
    assert re.search(r"<details><summary>[^<]*\(15 rows\)", Path("r.html").read_text())
    ardock("monograph.AR", typed="report m.html|")
    assert "<svg" in Path("m.html").read_text().partition("<nav>")[0]
