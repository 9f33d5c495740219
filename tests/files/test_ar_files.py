"""AR model files."""

from dataclasses import replace

import numpy as np
import pytest

from ardock.files.classic.ar import format_ar, read_ar
from ardock.files.data import is_ar_file
from tests.files.making import SAMPLES, refusal, tparam, write

SIZE = "archannel=2 arorder=1"
MATRICES = "2 1\n1 3\n.5 .1\n0 -.2\n"
SHORTEST = tparam(SIZE, "(4d20.10)\n" + MATRICES)
NUMBERS = [f"{float(number):20.10E}".replace("E", "D") for number in MATRICES.split()]


def in_columns(count):
    lines = ("".join(NUMBERS[k : k + count]) for k in range(0, len(NUMBERS), count))
    return SHORTEST.replace(MATRICES, "\n".join(lines))


SAME_MODEL = {
    "typed by hand": SHORTEST,
    "a row a line": in_columns(2),
    "full lines": in_columns(4),
    "free form": SHORTEST.replace("(4d20.10)", "(*)"),
    "no format": SHORTEST.replace("(4d20.10)\n", ""),
    "capitals": SHORTEST.upper(),
    "blank lines": in_columns(2).replace("\n", "\n\n"),
    "footnote marks": SHORTEST.replace("\n", " ......(1)\n"),
    "labels announced only": tparam(SIZE + " arlabel=yes", "(*)\n" + MATRICES),
    "the data's labels": tparam(SIZE + " channel=5 label=yes arlabel=no", MATRICES),
    "AIC overflowed": tparam(SIZE + " aic=*******", MATRICES),
    "UTF-16": in_columns(2).replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", SAME_MODEL)
def test_forms_of_one_model(tmp_path, form):
    path = write(tmp_path, SAME_MODEL[form])
    assert is_ar_file(path)
    model = read_ar(path)
    assert model.sigma.tolist() == [[2, 1], [1, 3]]
    assert model.ar.tolist() == [[[0.5, 0.1], [0, -0.2]]]
    assert (model.labels, model.sampling, model.aic) == (("x1", "x2"), 1, None)


def test_the_monographs_model():
    model = read_ar(SAMPLES / "monograph.AR")
    assert (model.labels, model.sampling, model.unit) == (("IIP-I", "WPI", "M2CD"), 0.25, "year")
    assert (model.aic, model.sigma[0, 1], model.ar[0, 0, 1]) == (
        1238.9845,
        -0.1376259436,
        0.6572288677,
    )


def test_labels_and_titles_stay_text(tmp_path):
    labels = ('Oya\'s "a"', "(*), end", "\x1b[31m")
    model = replace(read_ar(SAMPLES / "monograph.AR"), labels=labels, title="'x'\nend\narorder=9")
    text = format_ar(model)
    again = read_ar(write(tmp_path, text))
    assert again.labels == (*labels[:2], "\\x1b[31m")
    assert again.title == "'x' end arorder=9"
    assert np.array_equal(again.ar, model.ar)
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("arorder=1\n", "", "does not give arorder="),
        ("arorder=1", "arorder=2", "need 12 values, but there are 8"),
        ("arorder=1", "arorder=0", "need 4 values, but there are 8"),
        (".5 .1", ".5 oops", "line 9, column 2: 'oops'"),
        (".5 .1", ".5 NaN", "line 9: A value is missing"),
        ("1 3", "0 3", "not symmetric at row 1, column 2"),
        ("1 3", "1 0.4", "not positive definite"),
        ("2 1", "-2 1", "row 1, column 1 is not above 0"),
        ("archannel=2\narorder=1", "channel=2", "Open it as data"),
        (SHORTEST, "a,b\n1,2\n", "no AR file"),
    ],
)
def test_faults(tmp_path, old, new, cause):
    assert cause in refusal(tmp_path, SHORTEST.replace(old, new), read_ar)


def test_other_files_are_not_taken_for_models():
    assert not any(is_ar_file(SAMPLES / name) for name in ("macro.dat", "bjsales.csv", "no", ""))
