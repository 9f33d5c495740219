"""The examples in the README and the manual run, and show what they claim."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import ardock as library
from ardock.cli import _parser
from ardock.dialogue.session import registry
from ardock.engine.core import limits
from tests.dialogue.harness import ardock

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pytestmark = pytest.mark.usefixtures("folder")


def blocks(language):
    fence = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [text for page in PAGES for text in fence.findall(page.read_text("utf-8"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if ">>> " in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_python_examples_give_what_they_show(page):
    flags = doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testfile(
        str(page), module_relative=False, encoding="utf-8", optionflags=flags
    )
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pytest.mark.parametrize("block", blocks("console"))
def test_the_shell_examples_succeed(block):
    for line in block.splitlines():
        assert ardock(*shlex.split(line.removeprefix("$ ardock"))).status == 0


@pytest.mark.parametrize("block", blocks("key"))
def test_the_key_file_examples_replay(block):
    assert ardock("--batch", "-", typed=block).status == 0


@pytest.mark.parametrize("block", [text for text in blocks("text") if "tparam" in text])
def test_the_file_examples_open(block):
    Path("example").write_text(block)
    assert (library.read_ar if "arorder" in block else library.read_data)("example").channels == 2


def test_ci_runs_the_readmes_test_command():
    (command,) = [block.strip() for block in blocks("sh") if "pytest" in block]
    assert command in (ROOT / ".ci" / "run").read_text()


def test_every_command_flag_and_limit_is_in_the_manual():
    manual = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("dialogue.md", "running.md")
    )
    flags = set(re.findall(r"--[a-z-]+", _parser().format_usage())) - {"--version"}
    stated = (ROOT / "docs" / "files.md").read_text("utf-8")
    assert [flag for flag in flags if flag not in manual and f"`{flag[2:]}=`" not in stated] == []
    assert [name for name in registry.commands() if not re.search(rf"`{name}[ `]", manual)] == []
    sizes = [value for name, value in vars(limits).items() if name.isupper()]
    assert [size for size in sizes if f"| {size:,} " not in stated] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        text = (page.parent / name if name else page).read_text("utf-8", "replace")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        assert not anchor or anchor in [heading.replace(" ", "-") for heading in headings]
