"""Sizes past which a request is refused at once, before anything is allocated."""

from ardock.engine.core.errors import InputError

FILE_BYTES = 2_000_000_000  # also for what it unpacks to
LINE_BYTES = 100_000_000  # of text; a wide table has a whole channel on a line
TEXT_BYTES = 200_000_000  # in long texts, beyond what ordinary cells take
KEY_FILE_BYTES = 10_000_000
VALUES = 200_000_000  # rows x channels
CHANNELS = 1_000
COLUMNS = 20_000  # of a table, text and empty ones included
ORDER = 1_000
REGRESSORS = 5_000  # channels x order
DEGREE = 12
STATES = 2_000
PARAMETERS = 5_000  # of a likelihood fit
HORIZON = 100_000
LAGS = 10_000
DRAWS = 100_000
RESULT_VALUES = 100_000_000  # numbers held by one result, all its draws included
JOBS = 1_024


def require_at_most(value: float, limit: int, what: str, remedy: str) -> None:
    """Refuse a size over its limit. `what` names the size, as in "The number of channels"."""
    if value > limit:
        shown = f"{value:,.0f}" if value < 10**18 else "beyond 10^18"
        raise InputError(f"{what} is {shown}, over the limit of {limit:,}. {remedy}")


def require_unpacked(size: int, cells: int | None = None) -> None:
    require_at_most(size, FILE_BYTES, "Its unpacked size in bytes", "Use part of it.")
    if cells is not None:
        long = size - 100 * cells  # no number, date or name takes more
        require_at_most(long, TEXT_BYTES, "Its long text in bytes", "Save it without that text.")
