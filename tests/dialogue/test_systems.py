"""Ridge, rank, unitroot, rolling and breaks at the prompts, and in the files."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ardock as library
from tests.dialogue.harness import MACRO, START, ardock, talk, write_csv
from tests.engine.changing import planted, sparse_system

STORED = Path(__file__).parents[1] / "stored" / "2"
RATES = "d|macro.dat|2 4|2|"


def test_ridge_goes_through_where_least_squares_is_refused():
    write_csv("wide.csv", sparse_system(0, 30, 60)[0], ",".join(f"c{k}" for k in range(30)))
    run = ardock(typed=f"{START}d|wide.csv|all|3|y|3|3 ridge|c|n|0||")
    assert run.err.endswith("Or shrink the fit: 3 ridge.\n")
    model, tried = run.last("model"), run.last("ridge")
    assert (model["method"], model["aic"], tried["orders"]) == ("ridge", None, [0, 1, 2, 3])
    assert model["ridge"] == tried["weights"][model["order"]]


@pytest.mark.parametrize(
    ("answer", "keywords"),
    [
        ("2 fixed ridge 7", {"criterion": "fixed", "ridge": 7}),
        ("RIDGE", {"ridge": True}),
        ("2 sbc rank 1", {"criterion": "sbc", "rank": 1}),
        ("rank 0", {"rank": 0}),
    ],
)
def test_an_answer_fits_what_its_keyword_fits_and_dall_leaves_it_alone(answer, keywords):
    record = talk(f"{RATES}y|{answer}|c|n|0|y|n|").last("model")
    model = library.fit(
        library.read_data(library.sample("macro.dat")).select([1, 3]), 2, **keywords
    )
    assert record["method"] == model.method
    assert_allclose(record["ar"], model.ar, 1e-12)
    assert_allclose(library.read_ar("macro.AR").ar, model.ar, 1e-12)


@pytest.mark.parametrize(
    ("answers", "phrase"),
    [
        ("y|2 rank 2", "Give 0 to 1"),
        ("y|2 rank", "rank R at the end"),
        ("y|0 rank 1", "order of 1 or more"),
        ("y|2 ridge -1", "ridge alone"),
        ("y|2 ridge rank 1", "Choose one"),
        ("y|2 rigde", "Did you mean ridge?"),
        ("y|2 ridge|s", "term cycle"),
        ("y|2 rank 1|c noise", "observation noise"),
        ("y|2 rank 1|c|m", "Keep every path"),
        ("y|2 ridge|c|n|1", "controller"),
        ("unitroot 0", "1 or more"),
        ("unitroot 150", "largest possible order"),
        ("y|2 fixed|c|n|0|n|rolling 8", "Give 9 to 202"),
        ("y|2 fixed|c|n|0|n|rows 5 150|breaks", "refit"),
    ],
)
def test_a_bad_request_gets_one_line_with_the_remedy(answers, phrase):
    (line,) = ardock(typed=f"{START}{RATES}{answers}|quit|").err.splitlines()
    assert phrase in line


def test_unitroots_advice_can_be_typed_and_its_unit_root_is_no_fault():
    advice = re.search(r"order as: (\d fixed rank \d)", talk(f"{RATES}unitroot 2|quit|").words)[1]
    run = talk(f"{RATES}y|{advice}|c|n|0|n|irf 1|i 2|forecast 4|history|fevd|bands on 40|P|")
    assert "In the long run, inflation = 0.6392 rate + 0.5779." in run.words
    assert not re.search(r"(?<!\b0) not stationary|no physical", run.words)


def test_each_rows_command_that_breaks_offers_keeps_its_stretch():
    found = talk(f"{MACRO}breaks|")
    offered, record = re.findall(r"^rows \d+ \d+", found.out, re.MULTILINE), found.last("breaks")
    run = talk(MACRO + "".join(f"{rows}|refit|y|2 fixed|c|n|0|n|undo|" for rows in offered))
    lengths = np.subtract(record["last"], record["first"]) + 1
    assert [model["rows"] + 2 for model in run.all("model")[1:]] == lengths.tolist()
    assert (len(offered) > 1, lengths.sum()) == (True, 202)


def test_rolling_says_when_a_link_appears_and_saves_its_curves_by_time():
    values, row = planted(1, 0.6)
    write_csv("plant.csv", values, "a,b,c")
    run = talk(
        "d|plant.csv|all|1|y|1 fixed|c|n|0|n|rolling 100 50|save r.csv|breaks|report r.html|"
    )
    told = int(re.search(r"link from c to a appears near row (\d+)", run.words)[1])
    assert run.last("rolling")["start"] == list(range(1, 902, 50))
    assert_allclose([told, *run.last("breaks")["rows"]], row + 1, atol=25)
    assert Path("r.csv").read_text().startswith("time,from b to a,from c to a")
    assert "link from c to a appears" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["ridge", "rank", "driven"])
def test_files_of_the_second_format_still_open(name):
    keys = STORED / f"{name}.key"
    replay = ardock("--batch", keys, "--verify", keys.with_suffix(".jsonl"))
    assert replay.status == 0, replay.err
    assert json.loads(keys.with_suffix(".WK").read_text())["version"] == 2
    resumed = talk(f"d|macro.dat|2 3 4|2|n|{keys.with_suffix('.WK')}|n|").last("model")
    assert ardock(keys.with_suffix(".AR")).last("model")["ar"] == resumed["ar"]
    for field, value in replay.last("model").items():
        if np.asarray(value).dtype.kind == "f":
            assert_allclose(resumed[field], value, 1e-7, 1e-12)
        else:
            assert resumed[field] == value


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [("rank", "long_run", None), ("rank", "method", "lasso"), ("ridge", "ridge", -1)],
)
def test_a_damaged_file_of_the_second_format_is_refused(name, field, value):
    content = json.loads((STORED / f"{name}.WK").read_text())
    Path("bad.WK").write_text(json.dumps(content | {field: value}))
    with pytest.raises(library.InputError, match="damaged"):
        library.read_wk("bad.WK", library.read_data(library.sample("macro.dat")).select([1, 2, 3]))
