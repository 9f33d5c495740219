"""The report: what it says, its network, its responses, and how a browser shows it."""

import re
from dataclasses import replace
from html import unescape
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import ardock as library
from ardock.dialogue.session.registry import commands
from ardock.display import figures
from ardock.display.instructions import without_instructions
from ardock.display.network import drawing
from ardock.display.report import page
from ardock.display.view import Arrow, Graph, Network, Note, Table, View
from ardock.display.views.data import series
from ardock.display.views.illustrated import illustrated
from ardock.display.views.link_responses import responses
from ardock.engine.explain.held_steps import held_steps
from tests.dialogue.harness import ardock, talk, write_csv
from tests.display.browser import chromium, measured, needs_chromium
from tests.explain.test_command import OPEN, troubled

pytestmark = pytest.mark.usefixtures("folder")


def chain(seed=0, rows=600):
    """a raises b after 2 rows, with a lasting effect of 0.6 / (1 - 0.5). b lowers c after 1."""
    values = np.random.default_rng(seed).normal(size=(rows, 3))
    for t in range(2, rows):
        values[t, 1] += 0.5 * values[t - 1, 1] + 0.6 * values[t - 2, 0]
        values[t, 2] -= 0.5 * values[t - 1, 1]
    return values


def wide_network(channels=30, seed=0):
    """Each channel has one or two earlier causes, and one arrow closes a loop."""
    rng = np.random.default_rng(seed)
    pairs = {(int(rng.integers(k)), k) for k in range(1, channels) for _ in range(1 + k % 2)}
    pairs = [*sorted(pairs), (1, 0)]
    labels = [f"{('Outlet temperature', 'Valve', 'MW')[k % 3]} {k}" for k in range(channels)]
    return Network("Wide", labels, [Arrow(*pair, "firm", 0.5, "(+) 12 min") for pair in pairs])


@pytest.fixture
def undrawn(monkeypatch):
    """Graphs take most of a report's time, and some tests read only its words."""
    monkeypatch.setattr(figures, "tile", lambda graph: b"")


def prose(name="r.html"):
    """All that is read, but for the key file."""
    html = Path(name).read_text("utf-8").partition("<body>")[2].rpartition("<pre>")[0]
    return unescape(re.sub("<[^>]*>", " ", html))


@pytest.mark.parametrize("fit", ["explain|", "y|4|c|n|0|n|"])
def test_the_report_opens_with_network_findings_responses_and_data(fit, undrawn):
    troubled()
    talk(f"{OPEN}{fit}report r.html|")
    opening, _, rest = Path("r.html").read_text("utf-8").partition("<nav>")
    marks = ["<svg", "effect of +1", "Response: a → b", "cycle of 24 rows", "series &lt;c&gt;"]
    places = [opening.index(mark) for mark in marks]
    assert places == sorted(places) and "<c>" not in opening + rest


def test_the_report_folds_long_tables_and_serves_a_model_without_data(undrawn):
    talk("d|macro.dat|all|14|y|14|c|n|0|n|report r.html|")
    assert re.search(r"<details><summary>[^<]*\(15 rows\)", Path("r.html").read_text("utf-8"))
    ardock("monograph.AR", typed="report m.html|")
    opening, _, rest = Path("m.html").read_text("utf-8").partition("<nav>")
    assert "<svg" in opening and "<svg" not in rest


def test_a_finding_stands_once_however_often_it_was_shown(undrawn):
    write_csv("d.csv", chain(), "a,b,c")
    talk(OPEN + "explain|explain all|explain a b|explain a c|explain|report r.html|")
    text = " ".join(prose().split())
    assert len(re.findall(r"a b \+1\.\d", text)) == text.count("What drives what") == 1
    assert "a raises b" not in text and text.count("No lagged link from a to c") == 1


def test_assumptions_name_their_findings(undrawn):
    values = chain()
    values[:, 2] = values[:, 0] + np.random.default_rng(1).normal(size=len(values))
    write_csv("d.csv", values, "a,b,c")
    talk(OPEN + "explain|assume outside a|report r.html|")
    text = " ".join(prose().split())
    assert text.count("no other channel drives a") == 1 and "(+) same row*" in text
    assert "grade of a → c rests on that" in text and "a c * +" in text
    assert len(re.findall(r"a b \+1\.\d", text)) == 1


def test_a_long_session_leaves_nothing_to_type(undrawn):
    session = (
        "d|macro.dat|all|14|y|2|c|n|0|n|P|a|all|check|granger|forecast 8|history|whatif|"
        "breaks|modes|explain|explain all|explain 2 4|report r.html|"
    )
    run = talk(session)
    typed = r"\b[Tt]ype\b|Next:|By hand|FILE|refit|DALL\?|\bundo\b|ardock --|\bl k\b|\bm cuts"
    assert len(set(re.findall(typed, run.words))) >= 5
    assert not re.findall(typed, prose())


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("So each is an average. Type breaks for the stretches.", "So each is an average."),
        ("It ignores a trend. Type explain; or refit, and answer l.", "It ignores a trend."),
        ("The strongest paths; save FILE.csv gives all", "The strongest paths"),
        ("It is near the circle: type bands on bootstrap.", "It is near the circle."),
        ("It may be reversed. If it cannot be, type: assume never b a", "It may be reversed."),
        ("Too few rows (during a fit, type back). Record more.", "Too few rows. Record more."),
        ("Next: explain a b; explain all.", ""),
        ("Warning: Type refit.", ""),
        ("It left out 3 rows. Answer y at DALL? to use every value.", "It left out 3 rows."),
        ("The time is in 'date'; time= names other columns.", "The time is in 'date'."),
        ("m and type move together. Try a higher order.", None),
        ("A trend in Type a. valve: modelled.", None),
    ],
)
def test_only_the_instruction_goes(text, left):
    clean = without_instructions(commands(), ["m", "type", "Type a. valve"])
    assert clean(text) == (text if left is None else left)


def test_a_known_interval_gives_a_picture_its_time_and_leaves_a_gfile_its_rows():
    (graph,) = series(library.as_recording(chain(), sampling=0.5, unit="sec"), [0]).parts
    timed = figures.against_time(graph)
    assert (graph.xlabel, *graph.lines[0].x[[0, -1]]) == ("row", 1, 600)
    assert timed.xlabel.startswith("time (sec)") and timed.lines[0].x[[0, -1]].tolist() == [
        0,
        299.5,
    ]
    (graph,) = series(library.as_recording(chain()), [0]).parts
    assert figures.against_time(graph).xlabel == "row"


def test_the_response_is_the_true_one_and_its_band_as_wide_as_its_scatter():
    link = next(k for k in library.explain(chain()).links if (k.source, k.target) == (0, 1))
    count = 60
    fits = (library.fit(chain(seed), 2, criterion="fixed") for seed in range(count))
    steps = [held_steps(model, [link])[0] for model in fits]
    true = 1.2 * (1 - 0.5 ** (steps[0].time - 1).clip(0))  # a geometric series
    curves = np.array([step.response for step in steps])[:, 1:]
    scatter = curves.std(axis=0, ddof=1)
    widths = np.mean([np.ptp(step.band, axis=0)[1:] for step in steps], axis=0)
    # Four standard errors of a mean, and of a standard deviation.
    assert (np.abs(curves.mean(axis=0) - true[1:]) < 4 * scatter / np.sqrt(count)).all()
    assert widths / (2 * 1.96) == pytest.approx(scatter, rel=4 / np.sqrt(2 * count))


def test_ridge_has_curves_without_bands_and_says_so():
    found = library.explain(chain())
    parts = responses(replace(found, model=library.fit(chain(), 2, ridge=1.0)))
    graphs = [part for part in parts if isinstance(part, Graph)]
    assert len(graphs) == 2 and not any(k.role == "band" for one in graphs for k in one.lines)
    assert any("no bands" in part.text for part in parts if isinstance(part, Note))


def test_a_curve_that_contradicts_the_table_says_so():
    found = library.explain(chain())
    for factor, doubted in ((1, False), (-1, True), (5, True), (0.2, True)):
        links = tuple(replace(link, effect=factor * link.effect) for link in found.links)
        graphs = [k for k in responses(replace(found, links=links)) if isinstance(k, Graph)]
        assert [bool(graph.caption) for graph in graphs] == [doubted] * 2


def test_a_nonlinear_link_gets_its_own_curve_and_no_one_sign():
    values = np.random.default_rng(0).normal(size=(500, 2))
    values[1:, 1] += values[:-1, 0] ** 2
    parts = illustrated(library.explain(values))
    (curve,) = (part for part in parts if isinstance(part, Graph) and "→" in part.title)
    mean = curve.lines[0].y
    assert mean[0] > mean[len(mean) // 2] < mean[-1]
    assert "linear model does not hold" in parts[parts.index(curve) - 1].text
    assert [arrow.label for arrow in parts[0].arrows] == ["(±) 1 row"]


@pytest.mark.parametrize("seed", range(5))
def test_thirty_channels_run_from_causes_to_effects_and_nothing_overlaps(seed):
    network = wide_network(seed=seed)
    drawn = drawing(network)
    boxes = {" ".join(box.lines): box for box in drawn.boxes}
    down = [stroke.head[0].imag > stroke.curve[0].imag for stroke in drawn.strokes]
    assert down == [True] * (len(network.arrows) - 1) + [False]
    for arrow, stroke in zip(network.arrows, drawn.strokes, strict=True):
        for channel, end in ((arrow.source, stroke.curve[0]), (arrow.target, stroke.head[0])):
            box = boxes[network.labels[channel]]
            assert abs((end - box.centre).real) < box.size.real / 2
            assert abs((end - box.centre).imag) == pytest.approx(box.size.imag / 2)
    for a, b in combinations([*drawn.boxes, *(stroke.label for stroke in drawn.strokes)], 2):
        apart, needed = a.centre - b.centre, (a.size + b.size) / 2
        assert abs(apart.real) > needed.real or abs(apart.imag) > needed.imag


def test_a_network_too_dense_for_a_page_says_what_it_leaves_out():
    arrows = [Arrow(*pair, "firm", 1, "(+) 3 months") for pair in combinations(range(30), 2)]
    drawn = drawing(Network("Dense", [f"x{k}" for k in range(31)], arrows))
    assert f"the {len(drawn.strokes)} clearest of 435. Without a link: x30." in drawn.caption


_MEASURES = """window => {
  const all = selector => [...window.document.querySelectorAll(selector)];
  const box = node => node.getBoundingClientRect(), root = window.document.documentElement;
  const within = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1;
  const texts = all(".network g text"), look = node => window.getComputedStyle(node);
  return {
    overflow: root.scrollWidth - root.clientWidth,
    hidden: all(".firm .scrolls, .tentative .scrolls").some(k => k.scrollWidth > k.clientWidth),
    fetched: window.performance.getEntriesByType("resource").length,
    images: all("img").map(image => image.naturalWidth && box(image).width / image.naturalWidth),
    type: Math.min(...texts.map(k => parseFloat(look(k).fontSize) * k.getScreenCTM().a)),
    spilt: texts.filter(k => !within(box(k), box(k.parentNode.firstChild))).map(k => k.textContent),
    grades: all(".firm tbody .label:first-child, .tentative tbody .label:first-child")
      .map(k => look(k).fontWeight + look(k).color),
  };
}"""


@needs_chromium
def test_a_browser_shows_a_small_and_a_wide_report_on_a_desk_and_a_phone():
    labels = ["Outlet_temperature_of_the_second_stage", "b", "c"]
    found = library.explain(chain(), labels=labels)
    doubted = replace(found.links[1], grade="tentative", doubts=("smooth", "marginal"))
    parts = illustrated(replace(found, links=(found.links[0], doubted)))
    small = page("Small", View("Findings", parts), [], lambda *_: None)
    wide = page("Wide", View("Findings", [wide_network()]), [], lambda *_: None)
    seen = measured([(html, width) for html in (small, wide) for width in (1200, 360)], _MEASURES)
    for one in seen:
        assert not (one["overflow"] or one["hidden"] or one["fetched"] or one["spilt"])
        assert one["type"] >= 10
    for one in seen[:2]:
        assert len(one["images"]) == 4 and min(one["images"]) > 0.8  # 12 pixels of type make 10
        assert len(set(one["grades"])) == 2


@needs_chromium
def test_print_unfolds_what_the_screen_folds():
    table = Table("Long", ["row"], [[str(k)] for k in range(200)])
    Path("r.html").write_text(page("Folded", View("Findings", [table]), [], lambda *_: None))
    chromium(Path("r.html"), f"--print-to-pdf={Path('r.pdf').resolve()}")
    assert len(re.findall(rb"/Type /Page\b", Path("r.pdf").read_bytes())) >= 4
