"""Writing files: whole or not at all, never over an input, and with a backup."""

import filecmp
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ardock.engine.core.errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be written ({cause}). Check the name, the free space and the "
            "permissions, or choose another folder with --out."
        ) from None


def same_file(first: Path, second: Path) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False


def backup_of(path: Path) -> Path:
    return path.with_name(path.name + ".bak")


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def replace_whole(
    path: Path, chunks: Iterable[bytes], before: Callable[[Path], None] | None = None
) -> None:
    """Write beside the target and rename, so that no failure leaves half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".ardock-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        if before:
            before(draft)
        with suppress(OSError):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


class Output:
    """The folder that a run writes to, and the files that it has read and so must not touch."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._inputs: list[Path] = []

    def protect(self, *paths: Path) -> None:
        self._inputs += paths

    def is_input(self, path: Path) -> bool:
        return any(same_file(path, other) for other in self._inputs)

    def require_free(self, path: Path) -> None:
        if self.is_input(path):
            raise InputError(f"{path} is an input of this run, and is kept. Choose another name.")
        if os.path.isdir(path):
            raise InputError(f"{path} is a folder. Name a file.")

    def automatic(self, stem: str, suffix: str) -> Path:
        """NAME.AR or the like; NAME-2.AR if that is an input."""
        names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        paths = (self.folder / (name + suffix) for name in names)
        return next(path for path in paths if not self.is_input(path))

    def holds(self, path: Path) -> bool:
        """Whether the path is within the folder, once all links are followed."""
        with writing(path):
            return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self.folder))

    def write(self, path: Path, content: str | Iterable[bytes], *, backup: bool = True) -> None:
        self.require_free(path)

        def keep_old(draft: Path) -> None:
            filecmp.clear_cache()
            if backup and path.is_file() and not filecmp.cmp(path, draft, shallow=False):
                self.require_free(backup_of(path))
                with open(path, "rb") as old:
                    replace_whole(backup_of(path), old)

        with writing(path):
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is a device or a pipe. Name an ordinary file.")
            replace_whole(
                path, [encoded(content)] if isinstance(content, str) else content, keep_old
            )
