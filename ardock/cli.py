"""The command line: arguments in, exit status out."""

from __future__ import annotations

import argparse
import atexit
import gc
import glob
import math
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ardock import __version__
from ardock.dialogue.inputs.pager import wants_more
from ardock.dialogue.run import runs
from ardock.dialogue.session.file_paths import FILE_OPTIONS
from ardock.dialogue.session.session import Options
from ardock.dialogue.values.prompt import BAD_INPUT, DONE, INTERRUPTED
from ardock.display.terminal import Screen
from ardock.display.view import Note, Part, Table
from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.plain_text import packaged
from ardock.files.written.output import Output

if TYPE_CHECKING:
    from concurrent.futures import Executor


def _within(kind: Callable[[str], float], least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not least <= value <= most:
            span = f"{least} or more" if most == math.inf else f"{least} to {most}"
            raise argparse.ArgumentTypeError(f"{text} is not accepted: give {span}")
        return value

    return number


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ardock",
        description="Find out what drives what in a recorded system. Start with FILE --explain, "
        "or with --demo or --tutorial.",
        epilog="Try: ardock macro.dat --explain. Exit status: 0 done, 1 a failed verification, "
        "2 bad input or output that could not be written, 130 interrupted.",
        allow_abbrev=False,
        add_help=False,  # argparse would neither page it nor notice a full disk
    )
    parser.add_argument("-h", "--help", action="store_true", help="show this help")
    parser.add_argument("--version", action="store_true", help="show the version")
    add = parser.add_mutually_exclusive_group().add_argument
    add("file", nargs="?", metavar="FILE", help="a data file, a pattern of trials, or an AR file")
    add("--demo", action="store_true", help="analyse a sample, and stay at the prompt")
    add("--batch", nargs="+", metavar="KEYS", help="replay key files and exit; - is standard input")
    add("--retrace", metavar="KEYS", help="replay a key file, then hand over to the keyboard")
    add("--samples", nargs="?", const="", metavar="DIR", help="list the samples, or copy them")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--explain", action="store_true", help="with FILE: say what drives what, and how surely")
    add("--auto", action="store_true", help="with FILE: take every default up to the analysis")
    add = parser.add_argument
    add("--assume", action="append", metavar="WORDS", help="with --explain: as in 'outside rain'")
    add("--tutorial", action="store_true", help="explain each prompt, on a guided tour")
    add("--out", type=Path, default=Path(), metavar="DIR", help="where written files go")
    add("--results", metavar="FILE", help="write each result as a line of JSON")
    add("--save-keys", metavar="FILE", help="record the answers as a key file")
    add("--seed", type=_within(int, 0, math.inf), default=0, metavar="N", help="default 0")
    add("--info", type=_within(int, 0, 9), default=0, metavar="N", help="engine comments, 0 to 9")
    add("--plain", action="store_true", help="ASCII, and no colour")
    add = parser.add_argument_group("checking a replay").add_argument
    add("--verify", type=Path, metavar="RESULTS", help="stop where a number differs from these")
    add("--tolerance", type=_within(float, 0, math.inf), metavar="T", help="relative; default 1e-6")
    add("--debug", action="store_true", help="open the debugger at a difference or an error")
    add = parser.add_argument_group("parallel work").add_mutually_exclusive_group().add_argument
    add("--jobs", type=_within(int, 1, limits.JOBS), default=1, metavar="N", help="processes")
    add("--mpi", action="store_true", help="use the ranks of mpiexec")
    add = parser.add_argument_group("reading FILE").add_argument
    for name, meaning in FILE_OPTIONS.items():
        add(f"--{name}", action="append", metavar="X", help=meaning)
    return parser


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    given, extra = parser.parse_known_args(argv)
    if given.help or given.version:
        return given
    if extra and given.file and os.path.exists(extra[0]):
        parser.error("give one FILE. For several trials, quote a pattern, as in 'run*.csv'.")
    if extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    for name in ("explain", "auto", *FILE_OPTIONS):
        if getattr(given, name) and not given.file and name != "encoding":
            parser.error(f"--{name} needs a FILE. In a key file, options follow the data's path.")
    if given.assume and not given.explain:
        parser.error("--assume needs FILE --explain. At a prompt or in a key file, type assume.")
    if given.verify and not given.batch:
        parser.error("--verify needs --batch KEYS, the analysis to replay.")
    if given.tolerance is not None and not given.verify:
        parser.error("--tolerance needs --verify RESULTS.")
    return given


def _options(given: argparse.Namespace) -> Options:
    def placed(name: str | None) -> Path | None:
        """A bare name goes into --out. A path with a folder means what the shell means."""
        return None if not name else Path(name) if os.path.dirname(name) else given.out / name

    if os.path.exists(given.out) and not os.path.isdir(given.out):
        raise InputError(f"--out {given.out} is a file. Name a folder.")
    options = Options(given.out, placed(given.results), placed(given.save_keys), given.seed)
    encoding = given.encoding[-1] if given.encoding else None
    options = options._replace(info=given.info, plain=given.plain, encoding=encoding)
    tolerance = options.tolerance if given.tolerance is None else given.tolerance
    return options._replace(verify=given.verify, tolerance=tolerance, debug=given.debug)


def _page(screen: Screen, *parts: Part) -> int:
    at_the_keyboard = sys.stdin and sys.stdin.isatty()
    screen.page(parts, wants_more if at_the_keyboard else lambda: True, kept=1)
    return DONE


def _samples(screen: Screen, folder: str) -> int:
    if not folder:
        hint = Note("Try ardock macro.dat --explain, or ardock --retrace feedback.key.", "hint")
        return _page(screen, Table("", ["", ""], list(packaged.summaries().items()), 2), hint)
    output, files = Output(Path(folder)), packaged.packaged_files()
    for path in files:
        output.write(output.folder / path.name, [path.read_bytes()])
    screen.say(f"Copied {len(files)} files to {folder}; README.md gives their sources.")
    return DONE


def _expanded(name: str) -> list[str]:
    """The files that a pattern stands for, since the shells of Windows pass it on as it is."""
    return [name] if os.path.exists(name) else sorted(glob.glob(os.path.expanduser(name))) or [name]


def _run(given: argparse.Namespace, screen: Screen, executor: Executor | None) -> int:
    options = _options(given)
    start: runs.Start = partial(runs.whole_dialogue, given.tutorial)
    batch = [match for name in given.batch or () for match in _expanded(name)]
    if len(batch) > 1:
        from ardock.dialogue.run.batches import run_all

        return run_all(batch, options, screen, None if given.debug else executor)
    if batch:
        start = partial(runs.batch, runs.load_keys(batch[0], options.encoding), ())
    elif given.retrace:
        start = partial(runs.retrace, given.retrace, given.tutorial)
    elif given.demo:
        start = runs.demo
    elif given.file:
        flags = {name: getattr(given, name) for name in FILE_OPTIONS if getattr(given, name)}
        assumptions = [f"assume {words}" for words in given.assume or ()]
        fit = [*assumptions, "explain"] if given.explain else ["y"] if given.auto else []
        start = partial(runs.from_file, given.file, flags, fit, given.tutorial)
    return runs.run(start, options, screen, executor)


def _dispatch(given: argparse.Namespace, screen: Screen) -> int:
    if given.help or given.version:
        text = _parser().format_help() if given.help else f"ardock {__version__}"
        return _page(screen, Note(text.rstrip(), "verbatim"))
    if given.samples is not None:
        return _samples(screen, given.samples)
    if given.jobs == 1 and not given.mpi:
        return _run(given, screen, None)
    from ardock.dialogue.run import workers

    if given.mpi:
        return workers.on_mpi_ranks(partial(_run, given, screen))
    with workers.processes(given.jobs) as executor:
        return _run(given, screen, executor)


def main(argv: Sequence[str] | None = None) -> int:
    given = _arguments(argv)
    screen = Screen(given.plain)
    # Collecting numba's objects at exit would take a tenth of a second, to no purpose.
    atexit.register(gc.freeze)
    try:
        status = _dispatch(given, screen)
    except InputError as error:
        screen.error(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        screen.error("Interrupted.")
        return INTERRUPTED
    return BAD_INPUT if status == DONE and screen.lost_output else status
