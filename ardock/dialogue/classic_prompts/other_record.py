"""Reading a second record, for the present model to be used on."""

from ardock.dialogue.session.file_paths import find, path_and_options
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.files.data import data_files, is_ar_file, read_data


def other_record(session: Session, answer: str) -> Recording:
    """`answer` is a path and its options. Nothing is asked, so an open choice is an error."""
    path, options = path_and_options(session, answer)
    if is_ar_file(path):
        raise InputError(f"{path.name} is an AR file, which holds no rows. Name a data file.")
    if "sampling" in options:
        options["sampling"] = parsing.real(options["sampling"], "the sampling interval")
    if layout := options.get("description"):
        found = find(session, layout)
        options["description"] = found if found.exists() else path.parent / layout
        session.reading(options["description"])
    session.reading(*data_files(path))
    session.progress(f"reading {path.name}", None)
    return read_data(path, **options)
