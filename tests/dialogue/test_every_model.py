"""Every analysis command on every kind of model: a result, or one line that says why not."""

from itertools import groupby

import numpy as np
import pytest

from tests.dialogue.harness import START, ardock, one_way, write_csv

MODELS = {
    "order 0": "d|macro.dat|1 2|1|y|0|c|n|0|n|",
    "one channel": "d|lynx10.tsm|1|2|y|2|c|n|0|n|",
    "no mean": "d|macro.dat|1 2|2|y|2|n|n|0|n|",
    "SAR": "d|macro.dat|1 2 3|2|y|2|l|a|0|n|",
    "SAR by likelihood": "d|macro.dat|1 2 3|2|y|2|c|a|0|y|n|",
    "TAR": "g|autopilot.AR|300|all|2|y|2 fixed|c|n|1||||n|",
    "TAR by likelihood": "g|autopilot.AR|300|all|1|y|1 fixed|c|n|1||||y|n|",
    "subset": "d|sun2.tsm|all|1|subset 1 3 burg|",
    "subset by likelihood": "d|sun2.tsm|all|1|subset 1 3 ml|",
    "seasonal": "d|seatbelts.dat|1 2|1|y|1 fixed|s|12 1|f|n|0|y|n|",
    "seasonal order 0": "d|seatbelts.dat|1 2|1|y|0|s|12 0|f|n|0|y|n|",
    "first guess": "d|seatbelts.dat|1 2|1|y|1 fixed|s noise|12 12|f|n|0|n|",
    "gaps": "d|airquality.csv|1 4|1|y|1|c|n|0|n|",
    "gaps and noise": "d|airquality.csv|1 4|1|y|1|c noise 0 1|n|0|y davidon|n|",
    "trials": "d|macro-eras.csv trial=era|1 2|2|y|2|p 2|n|0|n|",
    "not stationary": "d|growing.csv|all|2|y|2 fixed|c|n|0|n|",
    "AR file": "m|monograph.AR|",
    "terms": "d|macro.dat|1 2|2|term cycle 7.5|term step 91|term pulse 101|y|2|c|n|0|n|",
    "inputs": "d|macro.dat|1 2 4|2|input 3:0-1|y|2 fixed|c|n|0|n|",
    "inputs and gaps": "d|airquality.csv|1 2 4|1|input 2:1|y|1 fixed|c|n|0|y|n|",
    "ridge": "d|macro.dat|1 2 3|2|y|2 ridge|c|n|0|n|",
    "ridge on few rows": "d|macro.dat|all|4|rows 1 18|y|4 fixed ridge 3|c|n|0|n|",
    "rank": "d|macro.dat|2 4|2|y|2 fixed rank 1|c|n|0|n|",
    "rank 0 with gaps": "d|airquality.csv|1 4|1|y|1 rank 0|c|n|0|n|",
}
GRAPHS = {
    "p": "pbp",
    "P": "spectrum",
    "c 1": "coherency",
    "i 1": "impulse",
    "s 1": "step",
    "f 1": "frequency",
    "n 50": "noise",
    "spectral 1": "spectral",
    "fevd": "fevd",
    "fevd 1 generalized": "fevd",
    "a|all": "autodock",
    "irf 1 6": "irf",
    "whatif": "whatif",
}
OTHERS = {
    "B auto|undo": "blocks",
    "coef": "coef",
    "check": "check",
    "modes": "modes",
    "granger": "granger",
    "granger from 1 to 2": "granger_group",
    "forecast 1": "forecast",
    "forecast 7": "forecast",
    "decompose": "decompose",
    "irf input 1": "irf",
    "history": "history",
    "unitroot": "unitroot",
    "rolling 50 400": "rolling",
    "breaks": "breaks",
    "shocks average|undo": "shocks",
}
TESTS = ["granger", "granger from 1 to 2", "rolling 50 400", "bands on 40"]
FORECASTS = ["forecast 1", "forecast 7"]
OF_DATA = ["check", "decompose", "history", "whatif", "unitroot", "breaks", "explain"]
# By kind: a phrase of the refusal, and the commands that get it.
REFUSED = {
    "order 0": {"no path": ["rolling 50 400"]},
    "one channel": {"no path": ["rolling 50 400"], "no channel 2": ["granger from 1 to 2"]},
    "subset": {"need 60 complete rows": ["breaks"]},
    "subset by likelihood": {"need 60 complete rows": ["breaks"]},
    "seasonal": {"moves by design": ["breaks"]},
    "seasonal order 0": {"no path": ["rolling 50 400"], "moves by design": ["breaks"]},
    "first guess": {"first guess": TESTS, "moves by design": ["breaks"]},
    "AR file": {"needs data": [*TESTS, *FORECASTS, *OF_DATA]},
    "inputs": {"future inputs": FORECASTS},
    "ridge": {"without ridge": [*TESTS, "check"]},
    "ridge on few rows": {"without ridge": [*TESTS, "check"], "rows": ["breaks"]},
}
WANDERING = ("not stationary", "rank", "rank 0 with gaps")


@pytest.mark.parametrize("kind", MODELS)
def test_every_command_answers(kind):
    write_csv("growing.csv", one_way(200) + np.outer(1.04 ** np.arange(200), [1, 0]), "x,y")
    commands = [*GRAPHS, *OTHERS, "bands on 40", "P", "m|o 1|g", *GRAPHS, "explain"]
    refused = {c: phrase for phrase, some in REFUSED.get(kind, {}).items() for c in some}
    if "input" not in kind:
        refused["irf input 1"] = "no input"
    typed = "".join(f"{command}|save last.csv|" for command in commands)
    run = ardock(typed=START + MODELS[kind] + typed)
    errors = run.err.replace("compiling, once\n", "").splitlines()
    phrases = [refused[command] for command in commands if command in refused]
    assert (run.status, len(errors)) == (0, len(phrases)), errors
    assert [
        error for error, phrase in zip(errors, phrases, strict=True) if phrase not in error
    ] == []
    kinds = [record["kind"] for record in run.records]
    model = run.all("model")[0]
    shown = [kind for kind in kinds[kinds.index("model") + 2 :] if kind != "model"]
    expected = [
        (GRAPHS | OTHERS | {"explain": "explain"}).get(c) for c in commands if c not in refused
    ]
    assert [kind for kind, _ in groupby(shown)] == [
        kind for kind, _ in groupby(filter(None, expected))
    ]
    assert model["stationary"] == (kind not in WANDERING)
    assert ("lower" in run.last("impulse")) == ("bands on 40" not in refused)
