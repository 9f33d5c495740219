"""Tables and graphs as text."""

import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from ardock.display import axes
from ardock.display.areas import area_rows
from ardock.display.plot import FRAME_ROWS, plot_lines, y_ticks
from ardock.display.terminal import Screen
from ardock.display.text import Capabilities
from ardock.display.tiers import Tier
from ardock.display.view import Graph, Line, matrix, with_margin

PLAIN = Capabilities(80, 24, unicode=False)


def drawn(*parts, look=PLAIN):
    return [line.plain for line in Screen(True, io.StringIO()).lines(parts, look)]


@pytest.mark.parametrize("width", [40, 80, 200])
def test_a_table_of_30_channels_is_split_and_no_number_is_cut(width):
    labels = [f"温度 sensor with a rather long name {k}" for k in range(30)]
    table = matrix("", labels, lambda i, j: f"{1e6 + 30 * i + j:.6f}")
    lines = drawn(table, look=Capabilities(width))
    assert max(map(cell_len, lines)) <= width
    assert {cell for row in table.rows for cell in row[1:]} <= set(" ".join(lines).split())


def test_a_line_is_drawn_where_its_ticks_say():
    lines = drawn(Graph("t", "x", "y", [Line(np.array([0.0, 10]), np.array([40.0, 40]))], (0, 80)))
    (row,) = [line for line in lines if "***" in line]
    assert row.split("+")[0].strip() == "40"
    assert lines[-2].split() == [str(tick) for tick in range(11)]


def test_a_narrow_peak_in_a_long_series_still_shows():
    values = np.zeros(100_000)
    values[54_321] = 1
    assert "*" in drawn(Graph("t", "x", "", [Line(np.arange(1e5), values)]))[2]


def test_a_curve_that_leaves_the_frame_is_marked():
    lines = drawn(Graph("t", "x", "", [Line(np.arange(50.0), 2.0 ** np.arange(50))], (0, 4)))
    assert lines[2].endswith("^|")
    assert "leaves the frame, up to 5.63e+14" in lines[-1]


def test_areas_are_stacked_in_proportion():
    x = np.linspace(0, 1, 9)
    areas = [Line(x, np.full(9, share), name, "area") for name, share in (("a", 0.75), ("b", 0.25))]
    inside = "".join(line[6:] for line in drawn(Graph("t", "x", "", areas, (0, 1)))[2:-3])
    assert inside.count("#") / (inside.count("#") + inside.count("o")) == pytest.approx(
        0.75, abs=0.05
    )


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    st.lists(st.floats(), min_size=1, max_size=12),
    st.sampled_from(["curve", "stems", "points", "band"]),
    st.booleans(),
    st.integers(20, 120),
)
def test_any_numbers_give_a_graph_that_fits(values, role, log, width):
    lines = [Line(np.arange(1.0 * len(values)), np.array(values), "", role)]
    lines.append(Line(lines[0].x, lines[0].y))
    text = drawn(Graph("t", "x", "", lines, log=log), look=Capabilities(width, unicode=False))
    assert "".join(text).isascii()
    assert max(map(len, text)) <= max(width, 30)


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [(0, 24.75, "0 5 10 15 20"), (-0.31, 0.2, "-0.2 0 0.2"), (1e6, 1e6 + 1, "1000000 1000000.2")],
)
def test_ticks_are_round(low, high, labels):
    assert " ".join(axes.tick_labels(axes.ticks(low, high, 5))).startswith(labels)


def test_a_value_is_shown_to_the_place_of_its_margin():
    assert with_margin(-0.00451, 0.0123) == "-0.005 +-0.012"
    assert with_margin(1234.5, np.nan) == "1234"


def test_in_colour_a_boundary_is_placed_to_an_eighth_of_a_row():
    x = np.array([0.0, 1])
    areas = [Line(x, np.array(ends), "", "area") for ends in ([0, 1.0], [1.0, 0])]
    (row,) = area_rows(areas, [("█", "cyan"), ("█", "red")], 9, 1, fine=True)
    assert row.plain == "█▁▂▃▄▅▆▇█"
    assert [span.style for span in row.spans] == ["red", *["cyan on red"] * 7, "cyan"]


def test_a_narrow_peak_of_a_share_still_shows():
    x, share = np.linspace(0, 1, 201), np.where(np.arange(201) == 77, 1.0, 0.0)
    areas = [Line(x, share, "", "area"), Line(x, 1 - share, "", "area")]
    assert area_rows(areas, [("#", ""), (".", "")], 11, 3, fine=False)[0].plain == "....#......"


@pytest.mark.parametrize("width", [40, 60, 80, 200])
def test_tiers_fit_any_width_and_share_one_axis_where_they_can(width):
    x = np.linspace(0, 1, 9)
    areas = [Line(x, np.full(9, 0.5), f"温度 {k} {'long ' * 9}", "area") for k in range(2)]
    top = Tier("top", "hertz", "", [Line(x, 1e5 * x)], remarks=["a remark"])
    bottom = Tier("bottom", "hertz", "", areas, (0, 1), figures=["50%", "50%"])
    lines = drawn(top, bottom, look=Capabilities(width))
    assert max(map(cell_len, lines)) <= width
    assert "".join(lines).count("hertz") == (2 if width < 60 else 1)
    if width >= 60:
        assert len({re.search("[│┤├└]", line).start() for line in lines[1:-1]}) == 1


@pytest.mark.parametrize("reach", [0.25, 0.3, 0.4, 0.5, 3])
def test_ticks_do_not_overprint_in_a_frame_without_a_middle_row(reach):
    graph = Graph("t", "x", "", [Line(np.arange(2.0), np.zeros(2))], (-reach, reach))
    rows = plot_lines(graph, PLAIN, 40, 4 + FRAME_ROWS)[1:-2]
    labels = [re.split("[+|]", row.plain)[0].strip() for row in rows]
    assert list(filter(None, labels))[::-1] == y_ticks(graph, 4)[1]
