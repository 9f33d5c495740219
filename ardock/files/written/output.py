"""Writing files: whole or not at all, never over an input, and with a backup."""

import errno
import filecmp
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ardock.engine.core.errors import InputError
from ardock.files.written.locks import is_locked

IN_USE = "is being written by another run"
_DISK_FAULTS = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS


class DiskError(InputError):
    """The disk is full or failing: the name was good, and yet the work is not saved."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        kind = DiskError if getattr(error, "errno", None) in _DISK_FAULTS else InputError
        raise kind(
            f"{path} cannot be written ({cause}). Check the name, the free space and the "
            "permissions, or choose another folder with --out."
        ) from None


def same_file(first: Path, second: Path) -> bool:
    """Whether both lead to one file that exists."""
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False


def same_target(first: Path, second: Path) -> bool:
    """Whether writing to both would write one file, though it may not exist yet."""
    with writing(first):
        one, other = (os.path.realpath(path) for path in (first, second))
    if sys.platform in ("win32", "darwin") and not (os.path.exists(one) or os.path.exists(other)):
        one, other = one.casefold(), other.casefold()
    return one == other or same_file(first, second)


def backup_of(path: Path) -> Path:
    return path.with_name(path.name + ".bak")


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def replace_whole(
    path: Path, chunks: Iterable[bytes], before: Callable[[Path], None] | None = None
) -> None:
    """Write beside the target and rename, so that no failure leaves half a file.

    A symbolic link stays, and its target is replaced.
    """
    path = Path(os.path.realpath(path))
    if path.is_symlink():
        raise OSError("its links go round in a circle")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".ardock-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, draft)
        if before:
            before(draft)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def content_of(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _put_back(path: Path, content: bytes | None) -> None:
    if content == content_of(path):
        return
    if content is None:
        os.unlink(os.path.realpath(path))
    else:
        replace_whole(path, [content])


class Snapshot:
    """A file and its backup as they are now, either of which may not exist."""

    def __init__(self, path: Path) -> None:
        self.path, self.content, self._backup = path, content_of(path), content_of(backup_of(path))

    def restore(self) -> None:
        _put_back(self.path, self.content)
        _put_back(backup_of(self.path), self._backup)


class Output:
    """The folder that a run writes to, and the files that it has read and so must not touch."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._inputs: list[Path] = []

    def protect(self, *paths: Path) -> None:
        self._inputs += paths

    def _obstacle(self, path: Path) -> str | None:
        """Why this file must not be replaced."""
        if any(same_file(path, other) for other in self._inputs):
            return "is an input of this run, and is kept"
        if not os.path.isfile(path):
            return None
        # The mode counts even for an administrator, whom the system lets write anything.
        if not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK)):
            return "is read-only, and is kept"
        return IN_USE if is_locked(path) else None

    def require_free(self, path: Path) -> None:
        if obstacle := self._obstacle(path):
            raise InputError(f"{path} {obstacle}. Choose another name.")
        if os.path.isdir(path):
            raise InputError(f"{path} is a folder. Name a file.")

    def automatic(self, stem: str, suffix: str) -> Path:
        """NAME.AR or the like; NAME-2.AR if that must be kept, or leads out of the folder."""
        names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        paths = (self.folder / (name + suffix) for name in names)
        free = (path for path in paths if not self._obstacle(path))
        return next(path for path in free if not os.path.islink(path) or self.holds(path))

    def holds(self, path: Path) -> bool:
        """Whether the path is within the folder, once all links are followed."""
        with writing(path):
            return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self.folder))

    def back_up(self, path: Path) -> None:
        """Copy the file to its .bak, which is then as private as the file."""
        backup = backup_of(path)
        obstacle = "is a link" if backup.is_symlink() else self._obstacle(backup)
        if obstacle:
            raise InputError(f"{path} gets no backup: {backup} {obstacle}. Choose another name.")

        def as_private(draft: Path) -> None:
            with suppress(OSError):
                shutil.copymode(path, draft)

        with open(path, "rb") as old:
            replace_whole(backup, old, as_private)

    def write(self, path: Path, content: str | Iterable[bytes], *, backup: bool = True) -> None:
        self.require_free(path)

        def keep_old(draft: Path) -> None:
            filecmp.clear_cache()
            if backup and path.is_file() and not filecmp.cmp(path, draft, shallow=False):
                self.back_up(path)

        with writing(path):
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is a device or a pipe. Name an ordinary file.")
            replace_whole(
                path, [encoded(content)] if isinstance(content, str) else content, keep_old
            )
