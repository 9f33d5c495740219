"""The options that may follow a data file's path."""

import math
from dataclasses import dataclass

from ardock.engine.core.errors import InputError
from ardock.files.core.faults import quoted
from ardock.files.core.numerals import fortran_number


@dataclass(frozen=True)
class Options:
    sampling: float | None = None
    unit: str | None = None
    missing: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    trial: str | None = None

    def __post_init__(self) -> None:
        if self.sampling is not None and not 0 < self.sampling < math.inf:
            raise InputError(f"The sampling interval is {self.sampling}. Give a number above 0.")

    @property
    def missing_number(self) -> float | None:
        return fortran_number((self.missing or "").strip().replace(",", "."))

    @property
    def missing_word(self) -> str | None:
        if self.missing is None or self.missing_number is not None:
            return None
        return self.missing.strip().casefold()

    def refuse_sheet(self) -> None:
        if self.sheet is not None:
            raise InputError(
                f"This is not a workbook and has no sheet {quoted(str(self.sheet))}. "
                "Leave out sheet=."
            )
