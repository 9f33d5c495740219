"""The library as a notebook user meets it."""

import pickle
import subprocess
import sys
import warnings
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ardock
from tests.dialogue.harness import ardock as program
from tests.dialogue.harness import one_way

VALUES = one_way(120) + 20
FORMS = {
    "array": lambda values: values,
    "pandas": lambda values: pd.DataFrame(values, columns=["x1", "x2"], copy=False),
    "polars": lambda values: pl.DataFrame(values, schema=["x1", "x2"]),
    "Recording": lambda values: ardock.Recording(values, ("x1", "x2")),
}
TAKING_DATA = {
    "fit": lambda data: ardock.fit(data, 2),
    "order_table": lambda data: ardock.order_table(data, 3),
    "causality": ardock.causality,
    "logged": lambda data: ardock.logged(data, 0),
    "differenced": lambda data: ardock.differenced(data, 1, "x2"),
    "rows": lambda data: ardock.rows(data, 5, 50),
    "select": lambda data: ardock.select(data, [0, 1]),
    "correlation": lambda data: ardock.correlation(data, 0, 1, 4),
    "subset": lambda data: ardock.subset(data, [1, 2]),
    "subset_search": lambda data: ardock.subset_search(data, 2, "yw"),
    "transfer": lambda data: ardock.transfer(data, 1, (1, 0, 0), [(0, 1)]),
}


def arrays_in(result):
    if isinstance(result, np.ndarray):
        yield result
    elif isinstance(result, tuple):
        for part in result:
            yield from arrays_in(part)
    elif hasattr(result, "__dataclass_fields__"):
        yield from arrays_in(tuple(getattr(result, field.name) for field in fields(result)))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", TAKING_DATA)
def test_any_form_of_data_gives_the_same_result_which_owns_its_numbers(name, form):
    values = VALUES.copy()
    found = TAKING_DATA[name](FORMS[form](values))
    values *= 10
    pairs = list(zip(arrays_in(found), arrays_in(TAKING_DATA[name](VALUES)), strict=True))
    assert pairs
    for ours, expected in pairs:
        assert_array_equal(ours, expected)


def test_no_result_shares_an_array_with_its_model():
    model = ardock.fit(ardock.logged(VALUES), 2)
    results = ardock.coefficients(model), ardock.forecast(model, 2), ardock.decompose(model)
    results += ardock.rolling(model, 60, 30), ardock.breaks(model), ardock.history(model, 0)
    results += ardock.whatif(model, 0, None), ardock.shocks(model), ardock.residuals(model)
    for result in results:
        for array in arrays_in(result):
            assert not any(np.shares_memory(array, own) for own in arrays_in(model)), result


@pytest.mark.parametrize("channel", [0, "x1", [0], np.int64(0), np.array([0])])
def test_one_channel_is_as_good_as_a_list(channel):
    assert_array_equal(ardock.logged(VALUES, channel).values[:, 1], VALUES[:, 1])
    assert_array_equal(ardock.differenced(VALUES, 1, channel).values[:, 1], VALUES[1:, 1])
    assert ardock.select(VALUES, channel).labels == ("x1",)
    assert ardock.autodock(ardock.fit(VALUES, 2), channel).watching == (0,)


@pytest.mark.usefixtures("folder")
def test_the_library_fits_a_record_with_gaps_as_the_program_does():
    record = program("airquality.csv", "--auto").last("model")
    model = ardock.fit(ardock.read_data(ardock.sample("airquality.csv")))
    assert (model.method, model.rows) == (record["method"], record["rows"])
    assert model.rows > 140
    assert_allclose(model.ar, record["ar"], atol=1e-9)


def test_no_argument_is_ignored():
    model, other = ardock.fit(VALUES, 2), ardock.fit(VALUES[::-1], 2)
    with pytest.raises(ardock.InputError, match="mean= or periods="):
        ardock.fit(VALUES, 2, mean="linear", periods=[1, 1])
    with pytest.raises(ardock.InputError, match="another model"):
        ardock.spectrum(model, 0, draws=ardock.draw(other, 20))
    with pytest.raises(ardock.InputError, match="method 'lasso' is unknown"):
        ardock.coefficients(replace(model, method="lasso"))
    with pytest.raises(ardock.InputError, match="whole or cuts it"):
        ardock.spectrum(model, 0, mask=[[1, 0.5], [1, 1]])
    assert model.masked(ardock.cut(model, (0, 1))).aic is None


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: ardock.fit(VALUES, 1), "the maximum tried"),
        (lambda: ardock.fit(VALUES + 30 * (np.arange(120)[:, None] > 60), 4), "ardock.Step"),
        (lambda: ardock.fit(VALUES + 1.1 ** np.arange(120)[:, None], 2), "ardock.differenced"),
        (
            lambda: ardock.fit(np.where(np.eye(120, 2, -9), np.nan, VALUES), 3, maximise=False),
            "maximise=True",
        ),
    ],
)
def test_the_terminals_warnings_are_python_warnings_at_the_callers_line(call, text):
    with pytest.warns(ardock.ArdockWarning) as caught:
        model = call()
    assert any(text in str(one.message) for one in caught)
    assert [str(one.message) for one in caught] == list(model.caveats)
    assert {one.filename for one in caught} == {__file__}


def test_a_clean_fit_is_silent_and_remedies_fit_python():
    with warnings.catch_warnings(action="error"):
        ardock.granger(ardock.fit(VALUES, 5))
    with pytest.raises(ardock.InputError, match=r"first guess\. Fit with maximise=True"):
        ardock.granger(ardock.fit(VALUES, 2, noise=True, maximise=False))


def test_frames_carry_labels_and_dates():
    days = pd.date_range("2020-01-01", periods=120, freq="D")
    frame = pd.DataFrame(VALUES, days, ["wind", "waves"])
    model = ardock.fit(frame, 2)
    assert (model.sampling, model.unit) == (1, "day")
    assert_array_equal(model.data.to_frame().index, days)
    ahead = ardock.forecast(model, 2)
    assert ahead.to_frame().loc["2020-05-01", "waves forecast"] == ahead.mean[1, 1]
    tests = ardock.granger(model)
    assert tests.to_frame().loc[("wind", "waves"), "p_value"] == tests.p_value[1, 0]
    assert model.to_frame().loc[("lag 1", "waves"), "from wind"] == model.ar[0, 1, 0]


def test_html_keeps_a_label_as_text():
    html = ardock.granger(ardock.fit(VALUES, 2, labels=["<b>x", "y"]))._repr_html_()
    assert ("&lt;b&gt;x" in html, "<b>" in html) == (True, False)


def test_functions_and_results_cross_to_other_processes():
    assert pickle.loads(pickle.dumps(ardock.fit)) is ardock.fit
    model = pickle.loads(pickle.dumps(ardock.fit(VALUES, 2, terms=ardock.Cycle(5))))
    assert ardock.forecast(model, 1).mean.shape == (1, 2)


def test_pandas_and_matplotlib_are_optional():
    code = """
import sys
sys.modules.update(pandas=None, matplotlib=None)
import ardock
from ardock.square_root import predict
ahead = ardock.forecast(ardock.fit(ardock.read_data(ardock.sample("macro.dat")), 8), 2)
assert "<table" in ahead._repr_html_()
for needy in (ahead.to_frame, ahead.plot):
    try:
        needy()
    except ardock.InputError as error:
        print(str(error).rpartition("pip install ")[2])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["pandas", "matplotlib"]


@pytest.mark.usefixtures("folder")
def test_an_ar_file_with_unit_roots_gets_a_remedy_that_needs_no_data():
    ardock.write_ar(ardock.fit(VALUES.cumsum(axis=0), 2, rank=1), "walk.AR")
    assert "resume it from its WK file" in ardock.read_ar("walk.AR").caveats[0]


def test_a_model_built_by_hand_around_data_has_the_margins_of_least_squares():
    model = ardock.fit(VALUES, 2)
    built = replace(model, method=ardock.ARModel.method)
    assert_array_equal(ardock.coefficients(built).margin, ardock.coefficients(model).margin)
    uncounted = ardock.coefficients(replace(built, rows=None))
    assert_allclose(uncounted.margin, ardock.coefficients(model).margin, rtol=0.05)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda model: ardock.granger(VALUES), "model is of type ndarray. Give an ARModel"),
        (lambda model: ardock.irf(model, 0, 1, cumulative="no"), "'no'. Give True or False"),
        (lambda model: ardock.irf(model, 0, 1, mask=[[1, 0], [1]]), "mask is of type list"),
        (lambda model: ardock.draw(model, 20, progress=None), "None. Give a function"),
        (lambda model: ardock.fit(VALUES, sampling="1s"), "Give a number or None"),
        (lambda model: ardock.Input(0, [[1, 2], [3]]), "must be whole numbers"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, text):
    with pytest.raises(ardock.InputError, match=text):
        call(ardock.fit(VALUES, 2))
