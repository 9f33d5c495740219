"""compare on simulated plants. benchmarks/faults.py measures its rates on many more."""

from dataclasses import replace

import numpy as np
import pytest

import ardock
from ardock.engine.analysis.comparison.verdict import compare
from tests.engine.faulty import FAULTS, bursts, heavy, normal, record, with_gaps
from tests.engine.systems import fixed, random_system, system

# x1 drives x2, which drives x3, and each swings wider than the one before.
CHAIN = system([0.5 * np.eye(3) + np.eye(3, k=-1)])


def pair(seed=0, kind=None, origin=1, rows=500):
    random = np.random.default_rng(seed)
    return record(CHAIN, 500, random), record(CHAIN, rows, random, fault=(kind, origin, 250))


@pytest.mark.parametrize(
    ("noise", "rows", "gaps"),
    [(normal, 50, 0), (heavy, 80, 0), (bursts, 400, 0), (heavy, 300, 0.1)],
)
def test_few_sound_records_ring(noise, rows, gaps):
    ringing = 0
    for seed in range(40):
        plant, random = random_system(3, 2, seed=seed), np.random.default_rng(seed)
        first, second = (
            with_gaps(record(plant, n, random, noise), gaps, random) for n in (rows, 400)
        )
        ringing += compare(fixed(first, 2), second).start is not None
    assert ringing <= 2


def test_coarse_sensors_and_ridge_fits_seldom_ring_and_still_show_a_fault():
    plant, coarse, shrunk = random_system(12, 2), [], []
    for seed in range(20):
        earlier, later = (np.round(values / 4) for values in pair(seed))
        coarse.append(compare(fixed(earlier, 2), later).start)
        random = np.random.default_rng(seed)
        model = fixed(record(plant, 50, random), 2, ridge=True)
        shrunk.append(compare(model, record(plant, 300, random)).start)
    assert min(coarse.count(None), shrunk.count(None)) >= 19
    later = record(plant, 300, random)
    later[150:, 5] += 4 * random.standard_normal(150)
    assert compare(model, later).origins[0] == 5


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("kind", ["level", "noise", "path"])
def test_a_fault_is_dated_placed_and_named(kind, gaps):
    earlier, later = pair(kind=kind)
    found = compare(fixed(earlier, 2), with_gaps(later, gaps, np.random.default_rng(1)))
    # The rows in which such a fault gathers a log likelihood ratio of 12, or more.
    assert abs(found.start - 250) <= (40 if kind == "path" else 20)
    assert (found.origins[0], found.changes[0].kind) == (1, FAULTS[kind])
    if kind == "path":
        assert found.changes[0].source == "x3"
    elif not gaps:  # 4 standard errors, on the hundred rows or more that it is judged on
        assert found.changes[0].size == pytest.approx(1.5 if kind == "level" else 2, abs=0.55)


def test_channels_downstream_only_pass_it_on():
    earlier, later = pair(kind="noise", origin=0)
    found = compare(fixed(earlier, 1), later)
    assert ([one.channel for one in found.changes], sorted(found.passing)) == ([0], [1, 2])


def test_a_stuck_sensor_is_blamed_and_not_the_equations_that_read_it():
    earlier, later = pair(kind="stuck")
    found = compare(fixed(earlier, 1), later)
    assert found.changes[0] == (1, 250, "noise", 0, "")


def test_a_fault_that_passes_is_found_in_a_long_record_and_a_lone_spike_is_none():
    earlier, later = pair(rows=10_000)
    later[3000, 0] += 50
    assert compare(fixed(earlier, 1), later).start is None
    later[7000:7060, 2] += 5 * np.random.default_rng(1).standard_normal(60)
    found = compare(fixed(earlier, 1), later)
    assert (abs(found.start - 7000) <= 5, found.origins[0]) == (True, 2)


def test_units_do_not_matter_and_rows_count_as_they_were_given():
    earlier, later = pair(kind="level")
    plain, units = compare(fixed(earlier, 1), later[1:]), [1e-6, 1, 1e6]
    sums = [(one * units).cumsum(axis=0) for one in (np.vstack([0 * earlier[0], earlier]), later)]
    found = compare(fixed(ardock.differenced(sums[0]), 1), sums[1])
    assert (found.start, found.origins) == (plain.start + 1, plain.origins)
    np.testing.assert_allclose(found.evidence, plain.evidence, 1e-6)


def test_rows_that_were_fitted_are_compared_with_a_refit_to_those_before():
    values = pair(kind="noise")[1]
    found = compare(fixed(values, 1), values, first=200, last=450)
    expected = compare(fixed(values[:200], 1), values, first=200, last=450)
    assert (found.refitted, expected.refitted, found.compared) == (200, None, (200, 450))
    np.testing.assert_allclose(found.evidence, expected.evidence)
    assert "these very rows" in compare(fixed(values, 1), values).caveats[0]


def test_another_operating_point_differs_from_the_start():
    earlier, later = pair()
    assert compare(fixed(earlier, 1), later + np.array([0, 0, 4])).start == 0


def test_an_input_explains_what_would_be_a_fault_without_it():
    earlier, later = pair(kind="level", origin=0)
    assert compare(fixed(earlier, 1, inputs={0: 1}), later).start is None


def test_a_changed_path_from_an_input_is_named():
    earlier, later = pair()
    later[250:, 0] *= -1
    found = compare(fixed(earlier, 1, inputs={0: [0, 1]}), later)
    assert (found.changes[0].kind, found.changes[0].source, found.origins[0]) == ("path", "x1", 0)


def test_a_model_without_data_takes_its_mean_from_the_first_rows():
    later = pair(kind="level")[1] + 100
    found = compare(replace(CHAIN), later)
    assert (abs(found.start - 250) <= 20, found.origins[0]) == (True, 1)
    assert compare(CHAIN, later[:250]).start is None


def test_rows_far_outside_a_short_fit_are_not_called_sound_without_a_warning():
    for seed in range(10):
        earlier, later = pair(seed)
        later[250:] += [20, 40, 80]
        found = compare(fixed(earlier[:40], 2), later)
        assert found.start is not None or "far outside" in found.caveats[0]


def test_too_few_rows_are_refused():
    earlier, later = pair()
    with pytest.raises(ardock.InputError, match="too few to compare"):
        compare(fixed(earlier, 3), later[:5])
    with pytest.raises(ardock.InputError, match="what is normal"):
        compare(fixed(earlier[:12], 1), later)
