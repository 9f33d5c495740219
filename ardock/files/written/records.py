"""Result records: one JSON object a line."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ardock.files.plain_text.decoding import read_text
from ardock.files.plain_text.faults import PlacedError, naming

Record = Mapping[str, Any]
# Each model record carries this. Format 1 has no such field.
FORMAT = {"format": 2}


def plain(value: Any) -> Any:
    """The value in JSON's types, with None for a number that is not finite."""
    if hasattr(value, "tolist"):
        import numpy as np

        if value.dtype.kind == "f" and not np.isfinite(value).all():
            return np.where(np.isfinite(value), value, np.array(None)).tolist()
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def format_record(record: Record) -> str:
    return json.dumps(plain(record), allow_nan=False) + "\n"


def read_records(path: Path) -> list[Record]:
    records: list[Record] = []
    text = read_text(path)
    with naming(path):
        for number, line in enumerate(text.split("\n"), 1):
            if not line.strip():
                continue
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, dict) or "kind" not in record:
                raise PlacedError(
                    f"line {number}", "This is no result record. Name a file written by --results."
                )
            records.append(record)
    return records
