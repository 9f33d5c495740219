"""The first three prompts. Nothing here needs numpy, so they appear at once."""

from functools import partial
from pathlib import Path

from ardock.dialogue.inputs.sources import Replay, keys_from_standard_input
from ardock.dialogue.session.file_paths import locate, named_inputs
from ardock.dialogue.session.session import Session
from ardock.dialogue.session.tutorial import Tutor
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import Prompt
from ardock.display.view import Note, Table
from ardock.engine.core.errors import InputError
from ardock.files.written.journal import Journal
from ardock.files.written.keys import DATA_PROMPT, Keys, read_keys

KEY_PROMPT = "KEY: s)ave, r)etrace, b)atch-mode or n)ullify"
_KEY_OPTIONS = {
    "s": "save the answers",
    "r": "retrace the saved answers",
    "b": "batch mode",
    "n": "no saving and no retrace",
    "S": "s with tutorial help",
    "N": "n with tutorial help",
    "B": "batch mode, and save",
}
_ORIGINS = {
    "d": "fit a model to data",
    "m": "read an AR file",
    "g": "generate data from an AR file",
}
_KEY_FILE = "@KEEP", ".KEY"


def info_level(session: Session) -> Prompt:
    def answer(text: str) -> Prompt:
        session.set_info(parsing.whole(parsing.only(text, "the level"), "the info level", 0, 9))
        return key_option(session)

    level = session.info
    intro = [
        Note("ardock: what drives what in a system that you have recorded.", "heading"),
        Note("For the short way, quit and run: ardock FILE --explain", "hint"),
        Note("Enter takes the [default], Tab completes and ? explains. Also: back, quit.", "hint"),
        Note("Make the info level 0 if you need no comments from the engine.", "hint"),
    ]
    text, topic = f"Present info level is {level}.", "Present info level is 0."
    return Prompt(text, str(level), answer, intro=intro, recorded=False, topic=topic)


def key_option(session: Session) -> Prompt:
    def answer(text: str) -> Prompt:
        option = parsing.choice(text, _KEY_OPTIONS)
        if option in "rbB":
            piped = option != "r" and not session.interactive
            encoding = session.options.encoding
            keys = (
                keys_from_standard_input(encoding) if piped else read_keys(_kept(session), encoding)
            )
            replay(session, keys, batch=option != "r")
        if option in "sSB" and not session.key_file:
            free_name = partial(session.output.automatic, *_KEY_FILE)
            session.require_no_journal(free_name())
            session.key_file = Journal(session.output, free_name(), free_name)
        if session.key_file:
            session.say(Note(f"SAVE mode: answers go to {session.key_file.path}"))
        if option in "SN":
            session.tutor = session.tutor or Tutor()
        return origin(session)

    rows = [[f"  {key}", text] for key, text in _KEY_OPTIONS.items()]
    intro = [Table(f"KS-file is {''.join(_KEY_FILE)}", ["", ""], rows, 2)]
    return Prompt(KEY_PROMPT, "n", answer, completions=_KEY_OPTIONS, intro=intro, recorded=False)


def _kept(session: Session) -> Path:
    name = "".join(_KEY_FILE)
    beside = session.output.folder / name
    found = beside if beside.exists() else locate(name)
    if not found:
        raise InputError(f"There is no {name} to replay. Answer s to record one.")
    return found


def replay(session: Session, keys: Keys, *, batch: bool) -> None:
    session.reading(*filter(None, [keys.path]))
    session.named += named_inputs(keys)
    # An AR or WK file that the keys name may be one that they write first.
    session.reading(*(path for path in session.named if path.suffix not in (".AR", ".WK")))
    below = None if batch else session.sources[0]
    session.sources[0 if batch else 1 :] = [Replay(session.screen, keys, below)]


def origin(session: Session) -> Prompt:
    def answer(text: str) -> Prompt:
        kind = parsing.choice(text, _ORIGINS)
        from ardock.dialogue.classic_prompts import opening

        return opening.data_file(session) if kind == "d" else opening.ar_file(session, kind == "g")

    return Prompt(DATA_PROMPT, "d", answer, completions=_ORIGINS)
