"""The samples, key files and tutorial that ship with the program."""

from pathlib import Path

from ardock.engine.core.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[2]
# A checkout keeps them beside the package, and a wheel inside it.
_ROOT = _PACKAGE.parent if (_PACKAGE.parent / "TUTORIAL.txt").is_file() else _PACKAGE / "packaged"

SAMPLES = _ROOT / "samples"
SESSIONS = _ROOT / "sessions"
TUTORIAL = _ROOT / "TUTORIAL.txt"


def sample(name: str) -> Path:
    """The path of a sample that ships with ardock. The README.md beside it gives its source.

    Parameters
    ----------
    name : str
        The file's name, such as "macro.dat". ``ardock --samples`` lists them.

    Returns
    -------
    Path
        For `read_data`, or for `read_ar` if the name ends in .AR.

    Examples
    --------
    >>> ardock.read_data(ardock.sample("macro.dat")).labels
    ('growth', 'inflation', 'unemployment', 'rate')
    """
    names = [known for known in summaries() if (SAMPLES / known).is_file()]
    if name not in names:
        raise InputError(f"There is no sample '{name}'. Choose from {', '.join(names)}.")
    return SAMPLES / name


def packaged_files() -> list[Path]:
    return [path for folder in (SAMPLES, SESSIONS) for path in sorted(folder.iterdir())]


def summaries() -> dict[str, str]:
    """What each file holds: a sample's row in its README, or a key file's first comment."""
    found = {}
    for line in (SAMPLES / "README.md").read_text("utf-8").splitlines():
        if line.startswith("| `"):
            name, content = line.replace("`", "").split("|")[1:3]
            found[name.strip()] = content.strip()
    for path in sorted(SESSIONS.glob("*.key")):
        found[path.name] = path.read_text("utf-8").partition("\n")[0].lstrip("# ")
    return found
