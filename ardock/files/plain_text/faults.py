"""How readers word an error: the file, the place, then cause and remedy, all on one line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import first_few, visible

MOST_LISTED = 6


class PlacedError(InputError):
    """An error at a place, such as "line 3, column 2", in a file that `naming` will name."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(f"{place}: {problem}")
        self.place, self.problem = place, problem


class FileError(InputError):
    """An error whose message already names its file."""


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put the file's name before any InputError raised inside."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        joint = ", " if isinstance(error, PlacedError) else ": "
        raise FileError(visible(f"{name}{joint}{error}")) from None
    except MemoryError:
        raise FileError(visible(f"{name}: It does not fit in memory. Use part of it.")) from None


def quoted(text: str) -> str:
    """A piece of a file, short and safe enough to stand in a message."""
    text = text.strip()
    return f"'{visible(text if len(text) <= 40 else text[:37] + '...')}'"


def quoted_list(names: Sequence[str]) -> str:
    return first_few([*map(quoted, names)], MOST_LISTED)
