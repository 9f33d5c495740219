"""Several key files in one call. Each is a job of its own, with a folder of its own."""

import io
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ardock.dialogue.run import runs
from ardock.dialogue.session.file_paths import named_inputs
from ardock.dialogue.session.session import Options
from ardock.dialogue.values.prompt import BAD_INPUT, INTERRUPTED
from ardock.display.terminal import Screen
from ardock.display.text import Capabilities
from ardock.display.view import Note
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import outcome_of
from ardock.files.written.keys import Keys
from ardock.files.written.output import Output
from ardock.files.written.records import Record, format_record, read_records

# In the joint results file, this field names the folder of the key file that gave the record.
RUN = "run"


class _Job(NamedTuple):
    keys: Keys
    options: Options
    inputs: list[Path]
    stored: list[Record] | None


def _replay(job: _Job, screen: Screen) -> int:
    start = partial(runs.batch, job.keys, job.inputs)
    return runs.run(start, job.options, screen, None, job.stored)


def _replay_apart(job: _Job, capabilities: Capabilities) -> tuple[int, str, str]:
    """(status, output, errors). A worker keeps its text, so that two key files' never mix."""
    out, err = io.StringIO(), io.StringIO()
    screen = Screen(True, out, err, replace(capabilities, colour=False))
    return _replay(job, screen), out.getvalue(), err.getvalue()


def _folders(names: Sequence[str]) -> Iterator[str]:
    taken: set[str] = set()
    for name in names:
        stem = "stdin" if name == "-" else Path(name).stem.strip(".") or "keys"
        candidates = (stem, *(f"{stem}-{number}" for number in range(2, len(names) + 2)))
        folder = next(one for one in candidates if one.casefold() not in taken)
        taken.add(folder.casefold())
        yield folder


def _job(keys: Keys, folder: str, options: Options, inputs: list[Path]) -> _Job:
    out = options.out / folder
    own = {
        name: out / path.name
        for name, path in (("results", options.results), ("save_keys", options.save_keys))
        if path
    }
    stored: list[Record] | None = None
    if options.verify:
        mine = (record for record in read_records(options.verify) if record.get(RUN) == folder)
        stored = [{key: value for key, value in one.items() if key != RUN} for one in mine]
    return _Job(keys, options._replace(out=out, **own), inputs, stored)  # type: ignore[arg-type]


def run_all(
    names: Sequence[str], options: Options, screen: Screen, executor: Executor | None
) -> int:
    """The worst status of any key file. One that fails does not stop the others."""
    statuses, jobs = dict.fromkeys(_folders(names), BAD_INPUT), {}
    inputs = [options.verify] if options.verify else []
    for name, folder in zip(names, statuses, strict=True):
        try:
            keys = runs.load_keys(name, options.encoding)
        except InputError as error:
            screen.error(str(error))
            continue
        inputs += filter(None, (keys.path, *named_inputs(keys)))
        jobs[folder] = _job(keys, folder, options, inputs)
    output = Output(options.out)
    output.protect(*inputs)
    if options.results:
        output.require_free(options.results)
    apart = partial(_replay_apart, capabilities=screen.capabilities)
    futures = {folder: executor.submit(apart, job) for folder, job in jobs.items() if executor}
    records: list[str] = []
    for folder, job in jobs.items():
        screen.show([Note(f"== {job.keys.name}, into {job.options.out}", "heading")])
        statuses[folder] = _outcome(screen, job, futures.get(folder))
        if statuses[folder] == INTERRUPTED:
            raise KeyboardInterrupt
        if job.options.results and os.path.isfile(job.options.results):
            records += (
                format_record({**r, RUN: folder}) for r in read_records(job.options.results)
            )
    if options.results:
        output.write(options.results, "".join(records))
    failed = [name for name, status in zip(names, statuses.values(), strict=True) if status]
    if failed:
        screen.error(f"{len(failed)} of {len(names)} key files failed: {', '.join(failed)}")
    return max(statuses.values())


def _outcome(screen: Screen, job: _Job, future: Future[tuple[int, str, str]] | None) -> int:
    if future is None:
        return _replay(job, screen)
    try:
        with screen.meter.running():
            status, out, err = outcome_of(future)
    except InputError as error:
        status, out, err = BAD_INPUT, "", f"{job.keys.name}: {error}"
    if out:
        screen.show([Note(out.removesuffix("\n"), "verbatim")])
    for line in err.splitlines():
        screen.error(line)
    return status
