"""Each public name says what it is, names its parameters and result, and has an example that runs.

The examples may use `ardock`, `np`, `data` (the sample macro.dat) and `model` (its AR(2) fit).
"""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import ardock
from ardock.engine.core.results import Plotted, Result

PUBLIC = {name: getattr(ardock, name) for name in ardock.__all__ if name != "square_root"}
PUBLIC |= {
    f"square_root.{name}": getattr(ardock.square_root, name) for name in ardock.square_root.__all__
}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
CLASSES = [name for name, value in PUBLIC.items() if is_dataclass(value)]


def section(doc, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-{{3}}|\Z)", doc, re.DOTALL | re.MULTILINE)
    return found[1] if found else ""


def entries(text):
    """The names that a numpydoc section describes."""
    heads = re.findall(r"^(\S[^:\n]*)(?::.*)?\n +\S", text, re.MULTILINE)
    return {name.strip(" *") for head in heads for name in head.split(",")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_parameter_and_its_result(name):
    doc = inspect.getdoc(PUBLIC[name])
    assert entries(section(doc, "Parameters")) == set(inspect.signature(PUBLIC[name]).parameters)
    assert section(doc, "Returns").strip()


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_each_field(name):
    described = entries(section(inspect.getdoc(PUBLIC[name]), "Attributes"))
    assert {field.name for field in fields(PUBLIC[name])} <= described


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_and_each_result_in_it_shows_itself(name):
    data = ardock.read_data(ardock.sample("macro.dat"))
    known = {"ardock": ardock, "np": np, "data": data}
    known["model"] = ardock.fit(data, 2, criterion="fixed")
    example = section(inspect.getdoc(PUBLIC[name]), "Examples")
    test = doctest.DocTestParser().get_doctest(example, known, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        test, clear_globs=False
    )
    assert (outcome.attempted > 0, outcome.failed) == (True, 0)
    made = [value for key, value in test.globs.items() if key not in known]
    for result in (value for value in made if isinstance(value, Result)):
        assert type(result) in PUBLIC.values()
        if name in CLASSES:
            assert_shows_itself(result)
    if name in CLASSES and issubclass(PUBLIC[name], Result):
        assert PUBLIC[name] in map(type, made), "the example must assign one to a new name"


def assert_shows_itself(result):
    from matplotlib import pyplot

    assert result.to_frame().columns.size
    assert re.search("<(table|img|svg|p)", result._repr_html_())
    if isinstance(result, Plotted):
        assert result.plot().axes
        pyplot.close("all")
