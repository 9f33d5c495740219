"""Comparing a replay's results with stored ones, number by number."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ardock.dialogue.core.prompt import DIFFERS, Stop
from ardock.files.written.records import Record, plain

# A number this small beside the largest of its field is rounding, whatever its digits.
_ROUNDING = 1e-12


class Difference(NamedTuple):
    place: str
    stored: Any
    found: Any

    def __str__(self) -> str:
        text = f"{self.place} is {_brief(self.found)} now, and {_brief(self.stored)} stored"
        if _is_number(self.stored) and _is_number(self.found):
            ratio = self.found / self.stored if self.stored else math.inf
            text += f"; the ratio is {ratio:.12g}"
        return text


def _is_number(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) < 1e300)


def _brief(value: Any) -> str:
    return f"a list of {len(value)}" if isinstance(value, list) else repr(value)[:80]


def _largest(value: Any) -> float:
    if isinstance(value, list):
        return max(map(_largest, value), default=0.0)
    return abs(value) if _is_number(value) else 0.0


def differences(
    place: str, stored: Any, found: Any, tolerance: float, floor: float = 0.0
) -> Iterator[Difference]:
    """Fields that were not stored are ignored, since a later version may record more."""
    if isinstance(stored, dict) and isinstance(found, dict):
        for key, value in stored.items():
            floor = min(_ROUNDING, tolerance) * _largest(found.get(key))
            yield from differences(
                f"{place}.{key}", value, found.get(key, "absent"), tolerance, floor
            )
    elif isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        for k, pair in enumerate(zip(stored, found, strict=True)):
            yield from differences(f"{place}[{k}]", *pair, tolerance=tolerance, floor=floor)
    elif _is_number(stored) and _is_number(found):
        if not math.isclose(stored, found, rel_tol=tolerance, abs_tol=floor):
            yield Difference(place, stored, found)
    elif stored != found:
        yield Difference(place, stored, found)


class Verifier:
    def __init__(self, records: Sequence[Record], tolerance: float, debug: bool) -> None:
        self.records, self.tolerance, self.debug = records, tolerance, debug

    def compare(self, position: int, record: Record) -> None:
        found = plain(record)
        stored = self.records[position] if position < len(self.records) else {"kind": None}
        both = {"kind": stored["kind"], **stored}, found
        for difference in differences(found["kind"], *both, self.tolerance):
            message = f"Result {position + 1} differs: {difference}."
            if self.debug:
                import pdb

                header = f"{message}\nSee stored, found and difference; up leads to the command."
                pdb.set_trace(header=header)
            raise Stop(DIFFERS, message)

    def finish(self, count: int) -> str:
        if count < len(self.records):
            kind = self.records[count]["kind"]
            raise Stop(DIFFERS, f"Result {count + 1} differs: {kind} is stored, and none came now.")
        return f"Verified: all {count} results agree within {self.tolerance:g}."
