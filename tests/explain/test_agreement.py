"""Every command reads the same evidence as `explain`."""

import numpy as np
import pytest
from statsmodels.datasets import nile

import ardock
from benchmarks.traps import TRAPS
from tests.explain.test_explain import linked


@pytest.mark.parametrize(
    "name", ["noisy stretches", "changing dynamics", "drifting walks", "steps"]
)
@pytest.mark.parametrize("seed", range(2))
def test_granger_breaks_unitroot_and_check_agree_with_explain(name, seed):
    found = ardock.explain(TRAPS[name].draw(np.random.default_rng(seed))[0])
    model, notes = found.model, {note.cause: note.channels for note in found.notes}
    passed = {(j, i) for i, j in np.argwhere(ardock.granger(model).q_value < 0.05).tolist()}
    assert passed == {(link.source, link.target) for link in found.links if not link.same_row}
    wandering = tuple(model.labels[k] for k in notes.get("unit root", ()))
    assert ardock.unitroot(model).wandering == wandering
    breaks = ardock.breaks(model)
    assert breaks.level.any() == ("step" in notes)
    assert "change" not in notes or not breaks.level.all()
    assert not ardock.check(model).alarms


def test_a_group_test_reads_the_same_paths():
    model = ardock.explain(linked()).model
    paths = ardock.granger(model).p_value
    assert ardock.granger(model, [0, 2], 1).p_value == pytest.approx(2 * paths[1, 0])


def test_a_model_made_from_that_of_explain_carries_no_tests():
    model = ardock.explain(linked()).model
    assert model.tests and not model.masked(ardock.cut(model, (0, 1))).tests


def test_the_niles_drop_is_a_step_for_both():
    # Cobb (1978): the flow at Aswan falls after 1898, the 28th year.
    flow = nile.load_pandas().data["volume"].to_numpy(float)
    found = ardock.breaks(flow)
    assert (found.starts.tolist(), found.level.tolist()) == ([0, 28], [True])
    assert ardock.Step(28) in ardock.explain(flow).model.data.terms


@pytest.mark.parametrize("row", [12, 290])
def test_a_shift_near_an_end_is_dated(row):
    values = linked(rows=300, weight=0)[:, 0] + 6 * (np.arange(300) >= row)
    assert ardock.breaks(values).starts.tolist() == [0, row]
