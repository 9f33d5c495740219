"""The AR model file of the monograph's section 5.4.2."""

import math
import os
from dataclasses import replace
from datetime import datetime
from itertools import product
from pathlib import Path

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import visible
from ardock.engine.model.ar_model import FROM_FILE, ARModel
from ardock.files.classic.body import Line, is_remark, read_fixed, read_listed
from ardock.files.classic.fortran import FortranFormat
from ardock.files.classic.header import QUOTES, has_header, parse_header
from ardock.files.plain_text.decoding import (
    NPY_START,
    WORKBOOK_STARTS,
    read_bytes,
    require_path,
    to_utf8,
)
from ardock.files.plain_text.faults import PlacedError, naming
from ardock.files.reading.channels import unique_labels
from ardock.files.written.output import Output

# Seventeen digits restore any double, and three such fields fit a line of 80 columns.
_FORMAT = "(3E26.16E3)"
_PER_LINE, _WIDTH = 3, 26
_ASYMMETRY = 1e-6  # of a correlation, which allows for rounding in the file


def read_ar(path: str | os.PathLike[str], *, encoding: str | None = None) -> ARModel:
    """Read the model in an AR file, the format of the ARdock monograph's section 5.4.2.

    Parameters
    ----------
    path
        The file.
    encoding
        Of its text, such as "shift_jis". By default UTF-8, UTF-16 or else Windows-1252.

    Returns
    -------
    ARModel
        With its coefficients, covariance, labels and interval, but no data and no mean.

    Examples
    --------
    >>> ardock.read_ar(ardock.sample("monograph.AR")).channels
    3
    """
    require_path(path)
    name = os.fspath(path)
    raw = read_bytes(Path(path))
    with naming(name):
        binary = raw.startswith((*WORKBOOK_STARTS, NPY_START))
        raw = b"" if binary else to_utf8(raw, name, encoding)[0]
        if not has_header(raw):
            raise InputError(
                "This is no AR file: it has no tparam header. If it holds data, open it as data."
            )
        return _parse(raw.decode())


def _parse(text: str) -> ARModel:
    header = parse_header(text)
    if not header.is_model:
        raise InputError(
            "This is a data file, not an AR file: it has no archannel=. Open it as data."
        )
    channels = header.count("archannel", 1, limits.CHANNELS)
    order = header.count("arorder", 0, limits.ORDER)
    limits.require_at_most(
        channels * order, limits.REGRESSORS, "archannel x arorder", "Use a smaller model."
    )
    announced = header.flag("arlabel" if "arlabel" in header.settings else "label")
    names = header.take_labels(channels, announced)
    form = header.take_format()
    matrices = _matrices(header.rest, form, channels, order)
    # The 1999 programs write 0 for an AIC or a count that they do not have.
    aic = header.number("aic") or None
    npar = header.count("nparam", 0, 10**9, default=0) or None
    length = header.length()
    return ARModel(
        ar=matrices[1:],
        sigma=_covariance(matrices[0]),
        labels=unique_labels(names, channels, []),
        sampling=header.sampling() or 1.0,
        unit=header.text("unit") or "step",
        title=header.text("title"),
        method=FROM_FILE,
        rows=length - order if length > order else None,
        loglik=npar - aic / 2 if aic and npar else None,
        npar=npar,
        aic=aic,
    )


def _matrices(lines: list[Line], form: FortranFormat | None, channels: int, order: int) -> Floats:
    """Sigma and then each lag. Files typed by hand seldom keep to their format's columns."""
    lines = [line for line in lines if line[1].strip() and not is_remark(line[1])]
    size = (order + 1) * channels**2
    # Blank lines are gone by now, and a last / in the format may have stood for those.
    forms = [replace(form, closing=0), *[form] * bool(form.closing)] if form else []
    readings = list(product(forms, (channels, channels**2, None)))
    first_error: InputError | None = None
    if form and lines and form.first[0] and len(lines[0][1]) < form.first[0][0].stop:
        readings = []
    for variant, run in readings:
        try:
            fixed = read_fixed(lines, variant, run)
        except InputError as error:
            first_error = first_error or error
            continue
        if not fixed.unread and not fixed.cut and len(fixed.values) >= size:
            values, surplus = fixed.values[:size], fixed.values[size:]
            if np.isfinite(values).all() and np.isnan(surplus).all():
                return values.reshape(order + 1, channels, channels)
    try:
        listed = read_listed(lines)
    except InputError as error:
        raise first_error or error from None
    ends = np.cumsum(listed.counts)
    if np.isnan(listed.values).any():
        line = listed.line_numbers[np.searchsorted(ends, np.isnan(listed.values).argmax(), "right")]
        raise PlacedError(f"line {line}", "A value is missing. Give a number, or 0 for none.")
    if len(listed.values) != size:
        raise PlacedError(
            f"line {lines[-1][0]}" if lines else "its end",
            f"archannel={channels} and arorder={order} need {size:,} values, but there are "
            f"{len(listed.values):,}. Give Sigma and then a matrix for each lag.",
        )
    return listed.values.reshape(order + 1, channels, channels)


def _covariance(sigma: Floats) -> Floats:
    remedy = "Give the covariance of the innovations as the first matrix."
    variances = np.diag(sigma)
    if (variances <= 0).any():
        row = int(np.argmax(variances <= 0)) + 1
        raise InputError(f"Sigma's variance in row {row}, column {row} is not above 0. {remedy}")
    # Judged as correlations, so that the channels' units do not matter.
    with np.errstate(over="ignore"):
        scaled = np.clip(sigma / np.sqrt(variances)[:, None] / np.sqrt(variances), -2, 2)
    uneven = np.argwhere(np.abs(scaled - scaled.T) > _ASYMMETRY)
    if len(uneven):
        row, column = uneven[0] + 1
        raise InputError(f"Sigma is not symmetric at row {row}, column {column}. {remedy}")
    try:
        np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        raise InputError(f"Sigma is not positive definite. {remedy}") from None
    return np.tril(sigma) + np.tril(sigma, -1).T


def write_ar(model: ARModel, path: str | os.PathLike[str]) -> Path:
    """Write a model's AR part as an AR file, which `read_ar` restores to the last digit.

    The format has no place for the mean, terms, inputs or observation noise. The file is written
    whole or not at all, and one with other content that it replaces is kept as `.bak`.

    Parameters
    ----------
    model
        The model.
    path
        The file to write.

    Returns
    -------
    Path
        The file.

    Examples
    --------
    >>> again = ardock.read_ar(ardock.write_ar(model, "macro.AR"))
    >>> np.array_equal(again.ar, model.ar)
    True
    """
    if not isinstance(model, ARModel):
        raise InputError(f"The model is a {type(model).__name__}. Give a model, and then the path.")
    require_path(path)
    target = Path(path)
    Output(target.parent).write(target, format_ar(model))
    return target


def format_ar(model: ARModel) -> str:
    """The text of the model's AR file."""
    timeline = model.data.timeline if model.data else None
    start = timeline.start if timeline and isinstance(timeline.start, datetime) else None
    settings = {
        "title": _setting(model.title),
        "date": start and f"{start.year:04}{start:%m%d}",
        "time": start and f"{start:%H%M%S}",
        "length": None if model.rows is None else model.rows + model.order,
        "sampling": _numeral(model.sampling),
        "unit": _setting(model.unit),
        "channel": model.channels,
        "aic": _numeral(model.aic) if model.aic and math.isfinite(model.aic) else None,
        "arfit": _setting(model.method),
        "archannel": model.channels,
        "arorder": model.order,
        "nparam": model.npar,
        "arlabel": "yes",
    }
    lines = ["DATASTARTINGLINE", "tparam"]
    lines += [f"{key}={value}" for key, value in settings.items() if value not in (None, "")]
    lines += ["end", " ".join(map(_in_quotes, model.labels)), _FORMAT]
    for matrix in (model.sigma, *model.ar):
        for row in matrix.tolist():
            fields = [_numeral(value).rjust(_WIDTH) for value in row]
            lines += ["".join(fields[k : k + _PER_LINE]) for k in range(0, len(row), _PER_LINE)]
    return "\n".join(lines) + "\n"


def _numeral(value: float) -> str:
    return f"{value:.16E}"


def _one_line(text: str) -> str:
    return visible(" ".join(text.split()))


def _in_quotes(text: str) -> str:
    return "'" + _one_line(text).replace("'", "''") + "'"


def _setting(text: str) -> str:
    """Bare as in the monograph, unless the reader would take its first character for a quote."""
    return _in_quotes(text) if _one_line(text).startswith(tuple(QUOTES)) else _one_line(text)
