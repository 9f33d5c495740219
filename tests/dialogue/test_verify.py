"""--verify: a replay against stored results."""

import copy
import gzip
import json
import math
import subprocess
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from ardock.dialogue.session.verify import Verifier
from ardock.dialogue.values.prompt import Stop
from ardock.files.plain_text.packaged import sample
from tests.dialogue.harness import MACRO, PROGRAM, ardock, keys_for

RELEASED = Path(__file__).parents[1] / "stored" / "1" / "walkthroughs"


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


def released(name):
    text = gzip.decompress((RELEASED / f"{name}.jsonl.gz").read_bytes()).decode()
    Path("stored.jsonl").write_text(text)
    return [json.loads(line) for line in text.splitlines()]


def test_another_optimiser_verifies_against_the_release():
    released("gaps")
    keys = (RELEASED / "gaps.key").read_text()
    Path("a.key").write_text(keys.replace("DALL?\ny\n", "DALL?\ny davidon\n"))
    run = verify()
    assert (run.status, "as closely as a search fixes them" in run.words) == (0, True), run.err
    assert verify("--tolerance", "0").status == 1


def test_one_value_changed_in_the_data_is_caught_in_the_searched_fit():
    released("gaps")
    Path("a.key").write_text((RELEASED / "gaps.key").read_text())
    lines = sample("airquality.csv").read_text().splitlines()
    # Row 5 has a gap, so that only the likelihood sees its temperature, and not least squares.
    assert ",56" in lines[5]
    lines[5] = lines[5].replace(",56", ",57")
    Path("airquality.csv").write_text("\n".join(lines))
    run = verify()
    assert (run.status, "Result 2 differs: model." in run.err) == (1, True)


def verdict(stored, found):
    verifier = Verifier(stored, 1e-6, False)
    try:
        for position, record in enumerate(found):
            verifier.compare(position, record)
    except Stop as stop:
        return stop.message
    return verifier.finish(len(found))


def scaled(records, place, factor):
    records = copy.deepcopy(records)
    reduce(getitem, place[:-1], records)[place[-1]] *= factor
    return records


@pytest.mark.parametrize(
    ("name", "place", "noise", "change"),
    [
        ("feedback", (1, "ar", 0, 1, 1), 1e-7, 1e-5),
        ("gaps", (0, "aic", 1), 1e-7, 1e-5),
        ("gaps", (1, "loglik"), 1e-7, 1e-5),
        ("gaps", (1, "ar", 0, 2, 2), 1e-4, 1e-3),
        ("gaps", (1, "sigma", 1, 1), 1e-4, 1e-3),  # wind's, far smaller than ozone's
        ("gaps", (3, "filled", 4, 0), 1e-4, 1e-2),
        ("gaps", (4, "p_value", 0, 2), 1e-3, 1e-2),
        ("controller", (3, "y", 20), 1e-4, 1e-3),
        ("controller", (1, "d_weights", 2), 1e-3, 0.1),
        ("seasonal", (1, "trend_var", 1), 1e-3, 0.1),
        ("seasonal", (5, "mean", 0, 2), 1e-5, 1e-3),
        ("lynx", (0, "ar", 0, 0, 0), 1e-7, 1e-5),  # Burg's is a closed form
        ("lynx", (7, "y", 80), 1e-4, 1e-3),  # the spectrum's trough, far below its peak
        ("ozone", (2, "weights", 3), 1e-4, 1e-3),
    ],
)
def test_each_field_is_judged_by_how_well_it_is_determined(name, place, noise, change):
    records = released(name)
    assert verdict(scaled(records, place, 1 + noise), records).startswith("Verified")
    assert f".{place[1]}" in verdict(scaled(records, place, 1 + change), records)


def test_weights_go_by_their_margins_and_those_without_one_are_named():
    records = released("controller")
    records[1] |= {"sight_margin": None, "d_weights_margin": [0.01, 0.01, 50.0]}
    assert "do not determine model.sight" in verdict(scaled(records, (1, "sight"), 0.2), records)
    assert verdict(scaled(records, (1, "d_weights", 2), 1.05), records).startswith("Verified")
    assert "d_weights[1]" in verdict(scaled(records, (1, "d_weights", 1), 1.001), records)


def test_rounding_near_zero_and_a_whole_turn_of_phase_are_no_differences():
    def modes(phase, margin):
        return [{"kind": "modes", "phase": [[0.0, phase]], "phase_margin": [[0.0, margin]]}]

    assert verdict(modes(5e-16, 1e-8), modes(0.0, 0.0)).startswith("Verified")
    assert verdict(modes(math.pi, 0.0), modes(-math.pi, 0.0)).startswith("Verified")
    assert "phase[0][1]" in verdict(modes(1e-4, 0.0), modes(0.0, 0.0))


def test_precision_follows_the_fit_in_force_and_a_notes_wording_is_no_result():
    def passes(*fits):
        curve, position = {"kind": "irf", "y": [1.0, 0.5]}, len(fits)
        records = [*fits, curve]
        return verdict(scaled(records, (position, "y", 1), 1.0001), records).startswith("Verified")

    exact, searched = {"kind": "explain"}, {"kind": "explain", "converged": True}
    ica, transfer = {"kind": "shocks", "method": "ica"}, {"kind": "transfer", "converged": True}
    assert (passes(exact, searched), passes(exact, ica)) == (True, True)
    assert (passes(searched, exact), passes(exact, ica, exact)) == (False, False)
    assert not passes(exact, transfer)
    old, new = ([exact | {"notes": [{"cause": "gaps", "text": text}]}] for text in "ab")
    assert verdict(old, new).startswith("Verified")


def test_errors_at_a_boundary_are_passed_over_but_the_estimates_are_not():
    stored = released("ozone")[2:3]
    found = [stored[0] | {"boundary": ["ar 1"], "se": [None, *stored[0]["se"][1:]]}]
    assert "do not determine transfer.se" in verdict(stored, found)
    assert "transfer.constant" in verdict(scaled(stored, (0, "constant"), 1.001), found)


def test_a_model_record_names_the_format():
    records = ardock("--batch", keys_for(MACRO)).records
    assert [record.get("format") for record in records] == [None, 2, None]
    assert not Verifier(records, 1e-6, False).first_format
    assert Verifier(released("gaps"), 1e-6, False).first_format


def test_the_weights_of_a_fixed_season_are_passed_over_but_its_components_are_not():
    stored = [{"kind": "baysea", "trend": [1.0, 2.0], "dd": 316.2, "rigid": 232.9}]
    found = [stored[0] | {"dd": 232.9, "rigid": 171.5, "searched": True}]
    assert "do not determine baysea.dd, baysea.rigid" in verdict(stored, found)
    assert "baysea.trend[1]" in verdict(scaled(stored, (0, "trend", 1), 1.1), found)


def test_a_difference_with_a_known_cause_says_what_to_do():
    loose = {"kind": "baysea", "dd": 0.001, "rigid": 1.0}
    floored = [loose | {"dd": 1.0, "searched": True}]
    assert "had no floor" in verdict([loose], floored)
    assert "had no floor" not in verdict([loose | {"searched": True}], floored)
    for converged in (True, False):
        fit = [{"kind": "model", "loglik": -638.0, "converged": converged}]
        message = verdict(scaled(fit, (0, "loglik"), 1.001), fit)
        assert ("did not converge" in message) != converged


def test_bands_are_drawn_as_in_the_format_of_the_stored_results(monkeypatch):
    keys = keys_for(MACRO + "bands on 40|p|")
    bootstrapped = ardock("--batch", keys).records
    for name in ("LONG_ROWS", "LONG_VALUES"):
        monkeypatch.setattr(f"ardock.engine.inference.bootstrap.{name}", 100)
    normal = ardock("--batch", keys).records
    older = [{key: one[key] for key in one if key != "format"} for one in bootstrapped]
    for records, status in ((older, 0), (normal, 0), (bootstrapped, 1)):
        Path("stored.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
        assert verify().status == status
