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
    "TAR by likelihood": "g|autopilot.AR|300|all|2|y|2 fixed|c|n|1||||y|n|",
    "subset": "d|sun2.tsm|all|1|subset 1 3 burg|",
    "subset by likelihood": "d|sun2.tsm|all|1|subset 1 3 ml|",
    "seasonal": "d|seatbelts.dat|1 2|1|y|1 fixed|s|12 1|f|n|0|y|n|",
    "seasonal order 0": "d|seatbelts.dat|1 2|1|y|0|s|12 0|f|n|0|y|n|",
    "first guess": "d|seatbelts.dat|1 2|1|y|1 fixed|s noise|12 12|f|n|0|n|",
    "gaps": "d|airquality.csv|1 4|1|y|1|c|n|0|n|",
    "gaps and noise": "d|airquality.csv|1 4|1|y|1|c noise 1 0|n|0|y davidon|n|",
    "trials": "d|macro-eras.csv trial=era|1 2|2|y|2|p 2|n|0|n|",
    "not stationary": "d|growing.csv|all|2|y|2 fixed|c|n|0|n|",
    "AR file": "m|monograph.AR|",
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
}
OTHERS = {
    "B auto|undo": "blocks",
    "coef": "coef",
    "check": "check",
    "modes": "modes",
    "granger": "granger",
    "forecast 1": "forecast",
    "forecast 7": "forecast",
    "decompose": "decompose",
}
NO_DATA = ["check", "granger", "forecast 1", "forecast 7", "decompose", "bands on 40"]
REFUSED = {
    "seasonal order 0": ["modes"],
    "first guess": ["granger", "bands on 40"],
    "AR file": NO_DATA,
}


@pytest.mark.parametrize("kind", MODELS)
def test_every_command_answers(kind):
    write_csv("growing.csv", one_way(200) + np.outer(1.04 ** np.arange(200), [1, 0]), "x,y")
    commands = [*GRAPHS, *OTHERS, "bands on 40", "P", "m|o 1|g", *GRAPHS]
    refused = [command for command in commands if command in REFUSED.get(kind, [])]
    typed = "".join(f"{command}|save last.csv|" for command in commands)
    run = ardock(typed=START + MODELS[kind] + typed)
    errors = run.err.replace("compiling, once\n", "").splitlines()
    assert (run.status, len(errors)) == (0, len(refused)), errors
    assert not any("unexpected" in error for error in errors)
    kinds = [kind for kind, _ in groupby(record["kind"] for record in run.records)]
    expected = [(GRAPHS | OTHERS).get(c) for c in commands if c not in refused]
    assert kinds[kinds.index("model") + 2 :] == [
        kind for kind, _ in groupby(filter(None, expected))
    ]
    assert run.last("model")["stationary"] == (kind != "not stationary")
    assert ("lower" in run.last("impulse")) == ("bands on 40" not in refused)
