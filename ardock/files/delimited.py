"""Clean CSV files and columns of numbers."""

import csv
from datetime import datetime

import numpy as np

from ardock.engine.errors import InputError
from ardock.engine.recording import Recording
from ardock.engine.timeline import Timeline
from ardock.files.channels import unique_labels
from ardock.files.numerals import fortran_number
from ardock.files.options import Options
from ardock.files.trials import split_by_channel
from ardock.files.units import natural_interval


def read_delimited(raw: bytes, options: Options) -> Recording:
    lines = raw.decode().strip().split("\n")
    rows = list(csv.reader(lines)) if "," in lines[0] else [line.split() for line in lines]
    names = rows.pop(0) if rows[0] and fortran_number(rows[0][-1]) is None else []
    timeline, interval = None, (1.0, "step")
    try:
        if fortran_number(rows[0][0]) is None:
            start, second = (datetime.fromisoformat(row[0]) for row in rows[:2])
            timeline = Timeline(start, (second - start).total_seconds())
            interval = natural_interval(timeline)
            names, rows = names[1:], [row[1:] for row in rows]
        values = np.array([[float(cell or "nan") for cell in row] for row in rows])
    except (ValueError, IndexError) as error:
        raise InputError(f"It is not a table of numbers ({error}). Correct it.") from None
    labels = unique_labels(names, values.shape[1], [])
    return split_by_channel(Recording(values, labels, *interval, "", timeline), options.trial)
