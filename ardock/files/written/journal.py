"""A file that grows entry by entry during a run, and always ends on a whole entry."""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from ardock.engine.core.errors import InputError
from ardock.files.written.locks import lock
from ardock.files.written.output import IN_USE, Output, Snapshot, content_of, encoded, writing


def _is_stream(path: Path) -> bool:
    """A pipe, a device, or the file that this run's output goes to, as /dev/stdout may be."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return True
    return path.exists() and not path.is_file()


class Journal:
    """The file is first touched at the first entry. What it held before is then kept as .bak.

    From then on it is locked. If another run was quicker, `other_name` may give a free one.
    """

    def __init__(
        self, output: Output, path: Path, other_name: Callable[[], Path] | None = None
    ) -> None:
        output.require_free(path)
        self.output, self.path, self._other_name = output, path, other_name
        self._file: BinaryIO | None = None
        self._before: Snapshot | None = None  # of an ordinary file, once it is open
        self._ends = [0]

    def append(self, entry: str) -> None:
        raw = memoryview(encoded(entry))
        with writing(self.path):
            file = self._file = self._file or self._open()
            end = self._ends[-1] + len(raw)
            try:
                while raw:
                    raw = raw[file.write(raw) :]
            except BaseException:
                self.keep(len(self._ends) - 1)
                raise
        self._ends.append(end)

    def keep(self, entries: int) -> None:
        """Take back all but the first entries. A stream cannot take anything back."""
        del self._ends[entries + 1 :]
        with suppress(OSError):
            if self._file and self._before:
                self._file.truncate(self._ends[-1])

    def _open(self) -> BinaryIO:
        if _is_stream(self.path):
            return open(self.path, "ab", buffering=0)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        before = Snapshot(self.path)
        with ExitStack() as on_failure:
            file = on_failure.enter_context(open(self.path, "ab", buffering=0))
            if not lock(file.fileno()):
                if not self._other_name:
                    raise InputError(f"{self.path} {IN_USE}. Choose another name.")
                self.path = self._other_name()
                return self._open()
            if os.fstat(file.fileno()).st_size:
                self.output.back_up(self.path)
                file.truncate(0)
            on_failure.pop_all()
        self._before = before
        return file

    def close(self, *, withdrawn: bool = False) -> None:
        """File and backup are left as found, if `withdrawn` or if nothing new was written."""
        if self._file:
            self._file.close()
        with suppress(OSError):
            if self._before and (withdrawn or self._before.content == content_of(self.path)):
                self._before.restore()
        self._before = None
