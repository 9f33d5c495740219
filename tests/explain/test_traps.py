"""A quick seeded run of the traps. `python -m benchmarks truth` runs many more records."""

import numpy as np
import pytest

import ardock
from benchmarks.traps import TRAPS, claimed, score

RECORDS = 5


@pytest.fixture(autouse=True)
def least_squares_only(monkeypatch):
    """The links do not depend on the model that is left, and its likelihood fit is slow."""
    monkeypatch.setattr("ardock.engine.explain.model_choice._MOST_SECONDS", 0)


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_is_named_and_fakes_few_firm_links(name):
    found = score(name, RECORDS)
    assert found.false <= 0.05
    assert found.found is None if name == "hidden driver" else found.found >= 0.7
    assert found.named >= 0.6  # at a true rate of 0.9, fewer come once in 100 runs


def test_a_trap_without_a_true_link_has_no_share_found():
    assert score("hidden driver", 1).found is None


def test_right_and_wrong_links_are_counted_from_the_same_claims():
    def everything(values):
        return np.ones((values.shape[1],) * 2, dtype=bool), set()

    def nothing(values):
        return ~everything(values)[0], set()

    assert score("filtered", RECORDS, everything)[:2] == (1, 1)
    assert score("filtered", RECORDS, nothing)[:2] == (0, 0)


@pytest.mark.parametrize("name", ["drift", "one cycle", "steps", "hidden driver"])
def test_the_traps_do_mislead_a_plain_granger_test(name):
    false = []
    for seed in range(RECORDS):
        values, truth = TRAPS[name].draw(np.random.default_rng(seed))
        absent = ~truth & ~np.eye(len(truth), dtype=bool)
        false += list(ardock.granger(ardock.fit(values, 8)).q_value[absent] < 0.05)
    assert np.mean(false) > 0.1


def test_a_published_network_is_recovered_with_its_delays_and_signs():
    # Baccala and Sameshima (2001), example 3. Its resonance must not be taken for a cycle.
    ar, half = np.zeros((3, 5, 5)), np.sqrt(2) / 4
    ar[0, 0, 0], ar[1, 0, 0] = 0.95 * np.sqrt(2), -0.9025
    ar[1, 1, 0], ar[2, 2, 0], ar[1, 3, 0] = 0.5, -0.4, -0.5
    ar[0, 3:, 3:] = [[half, half], [-half, half]]
    values = np.random.default_rng(0).normal(size=(2200, 5))
    for row in range(3, len(values)):
        values[row] += sum(ar[lag] @ values[row - 1 - lag] for lag in range(3))
    found = ardock.explain(values[200:], sampling=0.5)
    firm = [link for link in found.links if link.grade == "firm"]
    assert not found.notes
    assert {(link.source, link.target): (link.delay, link.sign) for link in firm} == {
        (0, 1): (1.0, 1),
        (0, 2): (1.5, -1),
        (0, 3): (1.0, -1),
        (3, 4): (0.5, -1),
        (4, 3): (0.5, 1),
    }
    resonance = 1 / 8 / 0.5
    assert all(abs(link.frequency - resonance) < 0.01 for link in firm if link.source == 0)
    assert claimed(found.links, 5, ["firm"]).sum() == 5
    assert [set(loop.channels) for loop in found.loops] == [{3, 4}]
