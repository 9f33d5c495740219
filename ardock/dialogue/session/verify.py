"""Comparing a replay's results with stored ones, number by number."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ardock.dialogue.session.precision import (
    BAYSEA,
    CLOSED_FORM,
    FITS,
    MODELS,
    Precision,
    search_behind,
)
from ardock.dialogue.values.prompt import DIFFERS, Stop
from ardock.files.written.records import FORMAT, Record, plain


class Difference(NamedTuple):
    place: str
    stored: Any
    found: Any
    allowed: float = 0.0

    def __str__(self) -> str:
        text = f"{self.place} is {_brief(self.found)} now, and {_brief(self.stored)} stored"
        if _is_number(self.stored) and _is_number(self.found):
            ratio = self.found / self.stored if self.stored else math.inf
            text += f"; the ratio is {ratio:.12g}, and they may differ by {self.allowed:.2g}"
        return text


def _is_number(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) < 1e300)


def _brief(value: Any) -> str:
    return f"a list of {len(value)}" if isinstance(value, list) else repr(value)[:80]


def differences(
    place: str, stored: Any, found: Any, precision: Precision, allowed: Any = 0.0
) -> Iterator[Difference]:
    """`allowed` is one number, or lists shaped like `found`.

    Fields that were not stored are ignored, since a later version may record more. So is the
    wording of a note, and the file's format.
    """
    if isinstance(stored, dict) and isinstance(found, dict):
        record = {"kind": None, **found}
        for key in (key for key in stored if key not in ("text", *FORMAT)):
            now, allowed = found.get(key, "absent"), precision.allowed(record, key).tolist()
            yield from differences(f"{place}.{key}", stored[key], now, precision, allowed)
    elif isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        each = allowed if isinstance(allowed, list) else [allowed] * len(found)
        for k, (before, now, within) in enumerate(zip(stored, found, each, strict=True)):
            yield from differences(f"{place}[{k}]", before, now, precision, within)
    elif stored == found:
        return
    elif _is_number(stored) and type(found) is float:
        gap = abs(stored - found)
        if ".phase[" in place:
            gap = abs(math.remainder(gap, math.tau)) if math.isfinite(gap) else gap
        allowed = max(allowed, precision.tolerance * abs(found))
        if not gap <= allowed or allowed == math.inf:
            yield Difference(place, stored, found, allowed)
    else:
        yield Difference(place, stored, found, allowed if allowed == math.inf else 0.0)


class Verifier:
    def __init__(self, records: Sequence[Record], tolerance: float, debug: bool) -> None:
        self.records, self.tolerance, self.debug = records, tolerance, debug
        self.first_format = not any("format" in record for record in records)
        self._fits: dict[int, Record] = {}
        self._search = CLOSED_FORM  # that behind the present record
        self._searched: set[int] = set()
        self._undetermined: dict[str, None] = {}

    def compare(self, position: int, record: Record) -> None:
        found = plain(record)
        stored = self.records[position] if position < len(self.records) else {"kind": None}
        both = {"kind": stored["kind"], **stored}, found
        for difference in differences(found["kind"], *both, self._precision(position, found)):
            if difference.allowed == math.inf:
                self._undetermined[difference.place.partition("[")[0]] = None
                continue
            message = f"Result {position + 1} differs: {difference}.{self._cause(stored, found)}"
            if self.debug:
                import pdb

                header = f"{message}\nSee stored, found and difference; up leads to the command."
                pdb.set_trace(header=header)
            raise Stop(DIFFERS, message)

    def _cause(self, stored: Record, found: Record) -> str:
        """Why a difference need not be a fault, where that is known."""
        model = next((fit for fit in reversed(self._fits.values()) if fit["kind"] == "model"), {})
        if found["kind"] == stored["kind"] == "explain" and "assumptions" not in stored:
            return (
                " The stored results are from an earlier explain, which graded most true links "
                "tentative. Its findings have been corrected: store the new ones with --results."
            )
        if (
            found["kind"] == stored["kind"] == "breaks"
            and "level" not in stored
            and any(found["level"])
        ):
            return (
                " The stored search missed a step in level. Store the new results with --results."
            )
        if (
            found["kind"] == stored["kind"] == "unitroot"
            and found["beside"] != "a constant"
            and "beside" not in stored
        ):
            return " The stored tests left out the trend and terms. Store new ones with --results."
        if found["kind"] == "baysea":
            loose = "searched" not in stored and found["dd"] in (1, found["rigid"])
        else:
            loose = self.first_format and (self._search == BAYSEA or "trend_var" in model)
        if loose:
            return (
                " The stored results are of format 1, whose BAYSEA weights had no floor, so that "
                "the trend of a smooth series took its dynamics. If this is such a series, the new "
                "results are the right ones: store them with --results."
            )
        if self._search != CLOSED_FORM and model.get("converged") is False:
            return (
                " The fit did not converge, so rounding decides where it ended. Go on with DALL "
                "until it does, or fit a simpler model, and store the results anew."
            )
        return ""

    def _precision(self, position: int, found: Record) -> Precision:
        self._fits = {k: fit for k, fit in self._fits.items() if k < position}  # after `back`
        if found["kind"] in FITS:
            self._fits[position] = found
        fits = list(self._fits.values())
        later = [one for one in self.records[position:] if one["kind"] == "model"]
        search = self._search = search_behind(found, fits, later)
        if search != CLOSED_FORM:
            self._searched.add(position)
        model = next((fit for fit in reversed(fits) if fit["kind"] in (*MODELS, "subset")), {})
        return Precision(self.tolerance, search, model)

    def finish(self, count: int) -> str:
        if count < len(self.records):
            kind = self.records[count]["kind"]
            raise Stop(DIFFERS, f"Result {count + 1} differs: {kind} is stored, and none came now.")
        text = f"Verified: all {count} results agree within {self.tolerance:g}"
        if self._searched:
            text += f", or as closely as a search fixes them ({len(self._searched)} rest on one)"
        if self._undetermined:
            text += f". The data do not determine {', '.join(self._undetermined)}, which did differ"
        return f"{text}."
