"""A file that grows entry by entry during a run, and always ends on a whole entry."""

import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ardock.files.written.output import Output, backup_of, encoded, replace_whole, writing


class Journal:
    """The file is first touched at the first entry. What it held before is then kept as .bak."""

    def __init__(self, output: Output, path: Path) -> None:
        output.require_free(path)
        self.output, self.path = output, path
        self._file: BinaryIO | None = None
        self._ends = [0]
        self._replaced = False
        self._older_backup: bytes | None = None

    def append(self, entry: str) -> None:
        raw = memoryview(encoded(entry))
        with writing(self.path):
            file, end = self._file or self._open(), self._ends[-1] + len(raw)
            try:
                while raw:
                    raw = raw[file.write(raw) :]
            except BaseException:
                self.keep(len(self._ends) - 1)
                raise
        self._ends.append(end)

    def keep(self, entries: int) -> None:
        """Take back all but the first entries."""
        del self._ends[entries + 1 :]
        with suppress(OSError):  # a pipe cannot take anything back
            if self._file:
                self._file.truncate(self._ends[-1])

    def _open(self) -> BinaryIO:
        path, backup = self.path, backup_of(self.path)
        if path.is_file() or not path.exists():
            self._replaced = path.is_file() and path.stat().st_size > 0
            if self._replaced and backup.is_file():
                self._older_backup = backup.read_bytes()
            self.output.write(path, "", backup=self._replaced)
        self._file = os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND), "ab", buffering=0)
        return self._file

    def close(self) -> None:
        """A run that wrote what was there before leaves the backup as it found it."""
        if self._file:
            self._file.close()
        backup = backup_of(self.path)
        with suppress(OSError):
            if self._replaced and backup.read_bytes() == self.path.read_bytes():
                if self._older_backup is None:
                    backup.unlink()
                else:
                    replace_whole(backup, [self._older_backup])
