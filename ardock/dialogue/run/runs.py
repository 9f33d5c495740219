"""A whole run, from its options to its exit status: at the keyboard, or from key files."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from ardock.dialogue.classic_prompts import startup
from ardock.dialogue.inputs.sources import Defaults, Pipe, Script, keys_from_standard_input
from ardock.dialogue.run.machine import Machine
from ardock.dialogue.session.file_paths import locate, with_options
from ardock.dialogue.session.session import Options, Session
from ardock.dialogue.session.tutorial import Tutor
from ardock.dialogue.values.prompt import BAD_INPUT, DONE, INTERRUPTED, Prompt, Stop
from ardock.display.terminal import Screen
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.packaged import SAMPLES, SESSIONS
from ardock.files.written.journal import Journal
from ardock.files.written.keys import Keys, read_keys
from ardock.files.written.output import same_target

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ardock.files.written.records import Record

# Arranges the session's sources, and returns its first prompt.
Start = Callable[[Session], Prompt]

_DEMO_DATA = "boiler.csv"
_DEMO_FINDINGS = ("pressure fuel feed", "20", "explain", "P", "irf feed 20", "a pressure")
_DEMO_CUT = ("m", "r pressure feed", "g", "whatif")
# The last graph leaves room for one line.
_DEMO_ENDING = "Feed and fuel firmly drive this simulated boiler's pressure. End of the demo."


def run(
    start: Start,
    options: Options,
    screen: Screen,
    executor: Executor | None = None,
    stored: Sequence[Record] | None = None,
) -> int:
    """`stored` are the records to verify against, if not all of `options.verify`."""
    with closing(Session(options, screen, executor)) as session:
        try:
            first = start(session)
            _open_records(session, stored)
            try:
                Machine(session).run(first)
            except Stop as stop:
                if stop.status != DONE:
                    raise
            if session.results and not session.records:  # so that no earlier run's results stand
                session.results.append("")
            if session.verifier:
                screen.say(session.verifier.finish(session.records))
            return BAD_INPUT if session.unwritten and not session.interactive else DONE
        except Stop as stop:
            status, message = stop.status, stop.message
        except InputError as error:
            status, message = BAD_INPUT, str(error)
        except KeyboardInterrupt:
            status, message = INTERRUPTED, "Interrupted."
    screen.error(message)
    return status


def _open_records(session: Session, stored: Sequence[Record] | None) -> None:
    options = session.options
    if options.verify:
        from ardock.dialogue.session.verify import Verifier
        from ardock.files.written.records import read_records

        session.reading(options.verify)
        records = read_records(options.verify) if stored is None else stored
        session.verifier = Verifier(records, options.tolerance, options.debug)
    if options.results and options.save_keys and same_target(options.results, options.save_keys):
        raise InputError("--results and --save-keys name the same file. Give each its own.")
    for path in filter(None, (options.results, options.save_keys)):
        if any(same_target(path, named) for named in session.named):
            raise InputError(f"{path} is an input of this run, and is kept. Choose another name.")
    if options.results:
        session.results = Journal(session.output, options.results)
    if options.save_keys:
        session.key_file = Journal(session.output, options.save_keys)


def _at_the_keyboard(session: Session) -> None:
    if sys.stdin and sys.stdin.isatty():
        from ardock.dialogue.inputs.keyboard import Keyboard

        session.sources = [Keyboard(session.screen, lambda: session.key_file is not None)]
    else:
        session.sources = [Pipe(session.screen)]


def whole_dialogue(tutorial: bool, session: Session) -> Prompt:
    _at_the_keyboard(session)
    session.tutor = Tutor() if tutorial else None
    return startup.info_level(session)


def from_file(
    name: str,
    file_options: dict[str, list[str]],
    fit: Sequence[str],
    tutorial: bool,
    session: Session,
) -> Prompt:
    """With `fit`, the answers to `new model?`, the other prompts take their defaults."""
    from ardock.files.data import data_files, is_ar_file

    whole_dialogue(tutorial, session)
    path = locate(name) or Path(name)
    if path.suffix.lower() == ".key":
        raise InputError(f"{name} is a key file. Replay it with --batch or --retrace.")
    layout = locate(file_options["description"][-1]) if "description" in file_options else None
    session.reading(*data_files(path), *filter(None, [layout]))
    if "explain" in fit and is_ar_file(path):
        raise InputError(f"--explain needs data, and {name} is an AR file. Open it without.")
    if fit:
        # explain leaves out what it cannot use, and can use a test signal that a plain fit cannot.
        given = {"new model?": fit, "select components:": ["all"] if "explain" in fit else []}
        session.sources.append(Defaults(session.screen, session.sources[0], given))
    answers = ["m" if is_ar_file(path) else "d", with_options(name, file_options)]
    session.sources.append(Script(session.screen, answers, quiet=True))
    return startup.origin(session)


def demo(session: Session) -> Prompt:
    _at_the_keyboard(session)
    # A user's own file of that name would be found first.
    name = str(SAMPLES / _DEMO_DATA) if Path(_DEMO_DATA).exists() else _DEMO_DATA
    answers = ("d", name, *_DEMO_FINDINGS, *_DEMO_CUT)
    session.sources.append(Script(session.screen, answers, closing_note=_DEMO_ENDING))
    return startup.origin(session)


def load_keys(name: str, encoding: str | None) -> Keys:
    if name == "-":
        return keys_from_standard_input(encoding)
    return read_keys(locate(name, SESSIONS) or Path(name), encoding)


def retrace(name: str, tutorial: bool, session: Session) -> Prompt:
    whole_dialogue(tutorial, session)
    startup.replay(session, load_keys(name, session.options.encoding), batch=False)
    return startup.origin(session)


def batch(keys: Keys, inputs: Sequence[Path], session: Session) -> Prompt:
    session.reading(*inputs)
    startup.replay(session, keys, batch=True)
    return startup.origin(session)
