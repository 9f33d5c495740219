"""Draws the manual's pictures again, by typing the sessions that its pages quote.

Run it from the repository's root: python docs/draw_pictures.py
"""

import re
import shlex
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).parent
PAGES = (DOCS.parent / "README.md", DOCS / "guide.md")
# A prompt at which the pages type, with the default that the screen shows after it.
PROMPT = re.compile(r"^(?:ARdock:|mask edit: g\?r\?o\?) (?:\[\w+\] )?(.*)\n?", re.MULTILINE)
_WIDTH, _COLOURS = 700, 32  # enough for a page, and small in the repository


@dataclass
class Session:
    """`quoted` holds the lines that a page shows of the start, and then of each answer's result."""

    arguments: list[str]
    answers: list[str] = field(default_factory=list)
    quoted: list[list[str]] = field(default_factory=lambda: [[]])

    @property
    def typed(self) -> str:
        return "".join(f"{answer}\n" for answer in self.answers)


def sessions(page: Path) -> list[Session]:
    """A line that starts with $ begins a session, and later blocks continue it."""
    found: list[Session] = []
    blocks = re.findall(r"^```session\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)
    for line in "".join(blocks).splitlines():
        if line.startswith("$ ardock "):
            found.append(Session(shlex.split(line)[2:]))
        elif typed := PROMPT.match(line):
            found[-1].answers.append(typed[1])
            found[-1].quoted.append([])
        else:
            found[-1].quoted[-1].append(line)
    return found


def main() -> None:
    from PIL import Image

    with TemporaryDirectory() as folder:
        for session in (one for page in PAGES for one in sessions(page)):
            command = [sys.executable, "-m", "ardock", *session.arguments]
            subprocess.run(command, input=session.typed, text=True, cwd=folder, check=True)
        for path in Path(folder).glob("*.png"):
            picture = Image.open(path).convert("RGB")
            picture.thumbnail((_WIDTH, picture.height), Image.Resampling.LANCZOS)
            small = picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE)
            small.save(DOCS / "pictures" / path.name, optimize=True)


if __name__ == "__main__":
    main()
