"""--verify: a replay against stored results."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.dialogue.harness import MACRO, PROGRAM, ardock, keys_for


def store(change):
    records = ardock("--batch", keys_for(MACRO + "p|granger|P|")).records
    change(records)
    Path("stored.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))


def verify(*flags):
    return ardock("--batch", "a.key", "--verify", "stored.jsonl", *flags)


def nudge(records):
    records[3]["y"][7] *= 1.001


def test_the_same_results_pass_even_if_fewer_fields_were_stored():
    store(lambda records: records[1].pop("rows"))
    run = verify()
    assert (run.status, "all 6 results agree" in run.out) == (0, True)


def test_the_first_difference_stops_the_replay_with_both_values_and_their_ratio():
    store(nudge)
    run = verify()
    found = run.last("pbp")["y"][7]
    assert (run.status, run.records[-1]["kind"]) == (1, "pbp")
    for part in ("pbp.y[7]", repr(found), repr(found * 1.001), "0.999000999"):
        assert part in run.err
    assert verify("--tolerance", "0.01").status == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda records: records.pop(),
        lambda records: records.append(records[0]),
        lambda records: records[3]["y"].pop(),
        lambda records: records[4]["p_value"][0].__setitem__(1, None),
        lambda records: records[1].update(stationary=False),
    ],
)
def test_a_difference_of_shape_or_kind_fails(change):
    store(change)
    assert verify().status == 1


def test_debug_opens_the_debugger_at_the_difference():
    store(nudge)
    command = [*PROGRAM, "--batch", "a.key", "--verify", "stored.jsonl", "--debug"]
    done = subprocess.run(command, input="p difference.place\nc\n", capture_output=True, text=True)
    assert (done.returncode, "(Pdb) 'pbp.y[7]'" in done.stdout) == (1, True)
