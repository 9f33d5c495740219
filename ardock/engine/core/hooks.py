"""What the engine needs from the layers above it. The top package sets it, so no import runs up."""

from collections.abc import Callable
from functools import partial
from types import ModuleType

# Frames take the same stages as the tables of files.
frame_reader: Callable[[], ModuleType] = partial(ModuleType, "no reader")
