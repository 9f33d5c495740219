"""A progress line that appears by itself when a command takes more than a moment."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console

from ardock.display.text import Capabilities

_DELAY, _REFRESH, _BAR = 0.5, 0.15, 24


class Meter:
    """The engine's progress callback. It shows nothing unless the stream is a terminal."""

    def __init__(self, console: Console, capabilities: Capabilities) -> None:
        self.console, self.capabilities = console, capabilities
        self.message = ""
        self.share: float | None = None
        self._lock, self._drawn = threading.RLock(), 0

    def __call__(self, message: str, share: float | None) -> None:
        if message:
            self.message, self.share = message, share

    @contextmanager
    def running(self) -> Iterator[None]:
        if not self.console.is_terminal:
            yield
            return
        self("working", None)
        done = threading.Event()
        painter = threading.Thread(target=self._paint, args=(done,), daemon=True)
        painter.start()
        try:
            yield
        finally:
            done.set()
            with self.paused():
                pass

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Clear the line, and keep it clear while something else is printed."""
        with self._lock:
            if self._drawn:
                self._write("")
            yield

    def _paint(self, done: threading.Event) -> None:
        start, wait = time.monotonic(), _DELAY
        while not done.wait(wait):
            with self._lock:
                if not done.is_set():
                    self._write(self._line(time.monotonic() - start))
            wait = _REFRESH

    def _line(self, seconds: float) -> str:
        bar, share = "", self.share
        if share is not None:
            full, empty = "█░" if self.capabilities.unicode else "#."
            bar = f" {(full * round(share * _BAR)).ljust(_BAR, empty)} {share:4.0%}"
        return f"{self.capabilities.safe(self.message)}{bar}  {seconds:.0f} s"[
            : self.console.width - 1
        ]

    def _write(self, line: str) -> None:
        # Carriage returns alone, so that it works on any terminal and under --plain.
        self.console.file.write(f"\r{line.ljust(self._drawn)}\r")
        self.console.file.flush()
        self._drawn = len(line)
