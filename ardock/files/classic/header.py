"""What data files and AR files share: the tparam header, the labels and the format line."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.files.classic.body import Line, is_remark, numbered_lines
from ardock.files.classic.fortran import FortranFormat, parse_format
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.plain_text.numerals import fortran_number, is_gap

KEYS = (
    *("title", "date", "time", "longitude", "latitude", "altitude", "length", "sampling", "unit"),
    *("missing", "channel", "format", "label", "calibration"),
    *("aic", "arfit", "archannel", "arorder", "nparam", "arlabel", "reserve"),
)
_CURLY = "\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}"
_CURLY_DOUBLE = "\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}"
QUOTES = f"'\"{_CURLY}{_CURLY_DOUBLE}\N{DOUBLE LOW-9 QUOTATION MARK}"
_LABEL = re.compile(
    rf"""'((?:[^']|'')*+)'(?![^\s,]) | "((?:[^"]|"")*+)"(?![^\s,])
       | [{QUOTES}`](.{{0,200}}?)[{QUOTES}](?![^\s,]) | ([^\s,]+)""",
    re.VERBOSE,
)
_FORMAT_LINE = re.compile(r"\s*(\*\s*$|['\"]?\(.*(\*|[FEDGI]\s*\d))", re.IGNORECASE)
_NEXT_SETTING = re.compile(rf"[,;\s](?=(?:{'|'.join(KEYS)}) *=)", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(?<!\.)\.{4,}+ ?\(\d\)\s*$")  # as in the monograph's examples
_SEARCHED = 1 << 20  # bytes within which a header must start


def has_header(raw: bytes) -> bool:
    head = raw[:_SEARCHED].lower()
    if b"tparam" not in head and b"datastartingline" not in head:
        return False
    mark = rb"(?m)^[ \t]*&?(datastartingline|tparam)[ \t,;]*+(\.{4}.*)?$"
    return re.search(mark, head) is not None


@dataclass
class Header:
    """The settings between `tparam` and `end`, and the lines below that are yet to be taken."""

    settings: dict[str, Line]
    rest: list[Line]
    notes: list[str] = field(default_factory=list)

    @property
    def is_model(self) -> bool:
        return "archannel" in self.settings or "arorder" in self.settings

    def text(self, key: str) -> str:
        value = self.settings.get(key, (0, ""))[1]
        enclosed = len(value) > 1 and value[0] in QUOTES and value[-1] in QUOTES
        if (
            enclosed
            and value[0] == value[-1]
            and value[0] not in value[1:-1].replace(value[0] * 2, "")
        ):
            return value[1:-1].replace(value[0] * 2, value[0])
        return value[1:-1] if enclosed and not set(value[1:-1]) & set(QUOTES) else value

    def word(self, key: str) -> str:
        """The setting without any remark or comma after it."""
        return re.split(r"[#!]|\.{4}", self.text(key))[0].strip().rstrip(",;").strip(QUOTES)

    def bad(self, key: str, remedy: str) -> PlacedError:
        number, value = self.settings[key]
        return PlacedError(f"line {number}", f"{key} cannot be {quoted(value)}. {remedy}")

    def number(self, key: str) -> float | None:
        word = self.word(key)
        if not word or (key in ("missing", "aic") and is_gap(word.strip("*"))):
            return None
        value = fortran_number(word if re.search(r"[1-9],\d{3}$", word) else word.replace(",", "."))
        if value is None:
            raise self.bad(key, "Give a plain number.")
        return value

    def count(self, key: str, least: int, most: int, default: int | None = None) -> int:
        value = self.number(key)
        if value is None:
            if default is None:
                raise InputError(f"The header does not give {key}=. Add it before 'end'.")
            return default
        if not least <= value <= most or value % 1:
            raise self.bad(key, f"Give a whole number from {least} to the limit of {most:,}.")
        return int(value)

    def flag(self, key: str) -> bool | None:
        word = self.word(key).lower()
        if word not in ("", "yes", "y", "true", "no", "n", "false"):
            raise self.bad(key, "Give yes or no.")
        return word[0] in "yt" if word else None

    def sampling(self) -> float | None:
        ratio = re.fullmatch(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})", self.word("sampling"))
        sampling = int(ratio[1]) / int(ratio[2]) if ratio else self.number("sampling")
        if sampling is not None and sampling and not 1e-300 < sampling < 1e300:
            raise self.bad("sampling", "Give a number above 0.")
        return sampling or None  # the 1999 programs write 0 for what they do not know

    def length(self) -> int:
        return self.count("length", 0, limits.VALUES, default=0)

    def peek(self, wanted: str) -> Line:
        """The next line that says something."""
        lines = enumerate(self.rest)
        start = next((k for k, (_, text) in lines if text.strip() and not is_remark(text)), None)
        if start is None:
            raise InputError(f"The file ends before {wanted}. Add what is missing.")
        del self.rest[:start]
        return self.rest[0]

    def at_format(self) -> bool:
        text = self.peek("its format line and values")[1]
        return bool(_FORMAT_LINE.match(text[:1000])) and len(re.findall("['\"]", text)) < 3

    def take_labels(self, channels: int, announced: bool | None) -> list[str]:
        """The labels, which may fill several lines. The header may be wrong about them."""
        opening = self.peek("its values")[1].lstrip()[0]
        if opening not in QUOTES:
            if opening in "(*" and self.at_format():
                return []
            above_format = any(_FORMAT_LINE.match(text[:1000]) for _, text in self.rest[1:2])
            if not announced and not (opening.isalpha() and above_format):
                return []
        labels: list[str] = []
        number = self.rest[0][0]
        while len(labels) < channels:
            if self.at_format() and self.rest[0][1].lstrip()[0] not in QUOTES:
                break
            for single, double, curly, bare in _LABEL.findall(self.rest.pop(0)[1][:100_000]):
                labels.append(single.replace("''", "'") + double.replace('""', '"') + curly + bare)
        if len(labels) != channels:
            raise PlacedError(
                f"line {number}",
                f"It has {counted(len(labels), 'label')} for {counted(channels, 'channel')}. "
                "Give each channel one label in quotes, or correct the header.",
            )
        return labels

    def take_format(self) -> FortranFormat | None:
        """The format. Numbers that follow without one are list-directed."""
        number, text = self.peek("its format line and values")
        if not text.lstrip().startswith(("(", "*", "'(", '"(')):
            self.notes.append("There is no format line, so (*) was assumed.")
            return None
        self.rest.pop(0)
        try:
            return parse_format(text)
        except InputError as error:
            raise PlacedError(f"line {number}", str(error)) from None


def parse_header(text: str) -> Header:
    lines = _plain_lines(text)
    start = _find(lines, "datastartingline", 0) or 0
    begin = _find(lines, "tparam", start)
    if begin is None:
        raise InputError("No 'tparam' line follows DATASTARTINGLINE. Add it above the settings.")
    header = Header({}, [])
    for position in range(begin + 1, len(lines)):
        number, line = lines[position]
        if re.match(r"\s*&?end\s*($|[#!])", line, re.IGNORECASE):
            header.rest = lines[position + 1 :]
            return header
        if line.strip() and not is_remark(line):
            titled = line.lstrip().lower().startswith("title")
            for setting in [line] if titled else _NEXT_SETTING.split(line):
                if setting.strip():
                    _add_setting(header, number, setting)
    raise InputError("The header has no 'end' line. Add it below the settings.")


def _plain_lines(text: str) -> list[Line]:
    """Without footnote marks, or the separators with which a spreadsheet fills short lines."""
    lines = numbered_lines(text)
    if "...." in text:
        lines = [(number, _FOOTNOTE.sub("", line)) for number, line in lines]
    if re.search(r"(?im)^tparam[,;]+$", text):
        lines = [(number, line.rstrip(",;")) for number, line in lines]
    return lines


def _find(lines: list[Line], mark: str, start: int) -> int | None:
    places = range(start, len(lines))
    return next((k for k in places if lines[k][1].strip().lstrip("&").lower() == mark), None)


def _add_setting(header: Header, number: int, line: str) -> None:
    key, equals, value = (part.strip() for part in line.partition("="))
    key = key.lower()
    if not equals:
        raise PlacedError(
            f"line {number}",
            f"{quoted(line)} is not a setting. Write key=value, or put 'end' above this line.",
        )
    if key not in KEYS:
        # A misspelt calibration= or format= would change every value without a sign of it.
        near = get_close_matches(key[:40], KEYS, 1, 0.8)
        if near:
            raise PlacedError(f"line {number}", f"{quoted(key)} is not a key. Write {near[0]}.")
        if len(header.notes) >= 100:
            raise PlacedError(f"line {number}", "Too many keys are unknown. Remove them.")
        header.notes.append(f"The unknown key {quoted(key)} on line {number} was skipped.")
    elif key != "reserve" and header.settings.setdefault(key, (number, value))[1] != value:
        raise PlacedError(f"line {number}", f"{key} is set twice. Keep one of the two.")
