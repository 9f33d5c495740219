"""The parts of `explain` against independent values, and its promises for any data."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats

import ardock
from ardock.engine.explain.gaps import filled
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.wald import group_tests
from ardock.engine.screening.tails import minus_log_p
from benchmarks.traps import TRAPS


def linked(seed=0, rows=600, channels=3, weight=0.4, noise=None):
    """Simulated: AR(1) channels, of which the first drives the second."""
    rng = np.random.default_rng(seed)
    shocks = (noise or np.random.Generator.normal)(rng, size=(rows, channels))
    values = signal.lfilter([1], [1, -0.5], shocks, axis=0)
    values[:, 1] += signal.lfilter([0, weight], [1, -0.5], values[:, 0])
    return values


def pairs(found, grade="firm"):
    return [(link.source, link.target) for link in found.links if link.grade == grade]


def test_the_statistics_are_those_of_statsmodels():
    values = linked() * np.linspace(1, 4, 600)[:, None]
    rows = np.arange(2, 600)
    lagged = Lagged(values, np.ones((600, 1)), 1, np.arange(600), np.array([1, 2]), rows)
    found = group_tests(lagged, np.array([[0, 3], [1, 4], [2, -1]]))
    regressors = sm.add_constant(np.hstack([values[rows - 1], values[rows - 2]]))
    for target, source, count in ((1, 0, 2), (1, 0, 1), (0, 2, 1), (2, 1, 2)):
        fit = sm.OLS(values[rows, target], regressors)
        restriction = np.eye(7)[1 + source :: 3][:count]
        plain, robust = (
            fit.fit(cov_type=kind).wald_test(restriction, use_f=False, scalar=True).statistic
            for kind in ("nonrobust", "HC3")
        )
        # The robust covariance has a ridge of 1e-6 of the plain one.
        assert found.statistic[target, source, count - 1] == pytest.approx(min(plain, robust), 1e-5)


def test_a_short_gap_takes_its_conditional_expectation():
    # For y = 0.8 x[t-1] + 0.6 e + u, with e the innovation of x, that is all of y but u.
    x, u = np.random.default_rng(0).normal(size=(2, 20_000))
    expected = 0.8 * np.roll(x, 1) + 0.6 * x
    series = np.column_stack([x, expected + u])
    series[100::100, 1] = np.nan
    # Six coefficients, each with a standard error of about 0.01.
    assert np.std(filled(series)[100::100, 1] - expected[100::100]) < 3 * 0.01 * 6**0.5


@pytest.mark.parametrize("dof", [1, 2, 16, 200])
def test_minus_log_p_is_near_scipys_tail_probability(dof):
    for chance in (1e-3, 1e-9):
        found = minus_log_p(stats.chi2.isf(chance, dof), dof)
        assert found == pytest.approx(-np.log(chance), abs=0.1)


def test_strength_is_the_share_of_prediction_error_removed():
    values = np.random.default_rng(0).normal(size=(20_000, 2))
    values[7:, 1] -= 0.5 * values[:-7, 0]
    link = ardock.explain(values, sampling=2).links[0]
    assert link.strength == pytest.approx(0.25 / 1.25, abs=0.01)
    assert (link.delay, link.sign, link.grade) == (14, -1, "firm")


def test_a_clear_but_tiny_link_is_weak():
    found = ardock.explain(linked(rows=30_000, weight=0.04))
    assert (0, 1) in pairs(found, "weak") and not pairs(found)


def test_a_link_of_the_stated_size_is_found_about_four_times_in_five():
    least = ardock.explain(linked(rows=200, weight=0)).detectable
    weight = np.sqrt(least / (1 - least) * 0.75)  # the source's variance is 1 / 0.75
    answers = [ardock.explain(linked(seed, 200, weight=weight)) for seed in range(50)]
    assert 0.6 <= np.mean([(0, 1) in pairs(found) for found in answers]) <= 0.95


@pytest.mark.parametrize("name", ["steps", "one cycle", "bad runs", "hidden driver", "garch"])
def test_units_and_channel_order_do_not_matter(name):
    values, _ = TRAPS[name].draw(np.random.default_rng(1))
    labels, back = list("abcdef")[: values.shape[1]], slice(None, None, -1)
    scaled = (values + 50) * np.logspace(-9, 9, len(labels))

    def summary(found):
        links = [
            (link.source_label, link.target_label)
            if link.directed
            else {link.source_label, link.target_label}
            for link in found.links
        ]
        return links, [note.cause for note in found.notes], found.model.data.terms

    first = ardock.explain(values, labels=labels)
    second = ardock.explain(scaled[:, back], labels=labels[back])
    assert summary(first) == summary(second)
    np.testing.assert_allclose(*([k.q_value for k in one.links] for one in (first, second)), 1e-4)


@pytest.mark.parametrize(
    ("noise", "directed"),
    [
        (np.random.Generator.normal, False),
        (np.random.Generator.uniform, True),
        (np.random.Generator.exponential, True),
        (np.random.Generator.laplace, True),
    ],
)
def test_a_same_row_link_gets_a_direction_only_from_noise_that_is_not_gaussian(noise, directed):
    values = linked(rows=3000, weight=0, noise=noise)
    values[:, 0] -= 0.7 * values[:, 2]
    (link,) = (link for link in ardock.explain(values).links if link.grade != "weak")
    assert (link.same_row, link.directed, link.sign) == (True, directed, -1)
    assert link.grade == "tentative"
    assert (link.source, link.target) == ((2, 0) if directed else (0, 2))


@pytest.mark.parametrize("noise", [np.random.Generator.uniform, np.random.Generator.laplace])
def test_a_hidden_driver_within_the_row_gives_no_firm_link_whatever_the_noise(noise):
    for seed in range(5):
        values = linked(seed, 3000, weight=0, noise=noise)
        assert not pairs(ardock.explain(values[:, :2] + np.outer(values[:, 2], [1, 0.8])))


def test_terms_are_placed_where_they_were_planted():
    rows = np.arange(600)[:, None]
    added = 6 * (rows >= 200) - 5 * (rows >= 260) + 3 * np.sin(2 * np.pi * rows / 17.3) + rows / 90
    values = linked() + added
    values[400:404, 2] = -999
    found = ardock.explain(values)
    cycle, *events = found.model.data.terms
    assert (cycle.period, found.model.terms) == (pytest.approx(17.3, abs=0.02), 2)
    assert [term.row for term in events if isinstance(term, ardock.Step)] == [200, 260]
    assert found.glitches.tolist() == [[row, 2] for row in range(400, 404)]
    assert pairs(found) == [(0, 1)]
    assert not ardock.alarms(found.model)


def test_trials_with_their_own_levels_fake_nothing():
    levels = np.random.default_rng(0).normal(0, 3, 10)
    found = ardock.explain([linked(k, 80) + level for k, level in enumerate(levels)])
    assert pairs(found) == [(0, 1)]
    assert [note.cause for note in found.notes] == ["step"]


def test_given_terms_and_inputs_stay_and_need_no_note():
    values = linked(channels=4) + 3 * np.sin(2 * np.pi * np.arange(600) / 12)[:, None]
    values[:, :3] += values[:, [3]]
    found = ardock.explain(values, terms=ardock.Cycle(12), inputs={3: [0, 1]})
    assert found.model.labels == ("x1", "x2", "x3")
    assert found.model.data.terms == (ardock.Cycle(12),)
    assert "cycle" not in [note.cause for note in found.notes]
    assert (0, 1) in pairs(found) and all(not link.same_row for link in found.links)


def test_cutting_a_loop_is_the_autodock_ratio():
    values = np.random.default_rng(0).normal(size=(800, 2))
    for row in range(1, 800):
        values[row] += [[0.9, -0.4], [0.4, 0.3]] @ values[row - 1]
    found = ardock.explain(values)
    ((_, (source, target), channel, ratio),) = found.loops
    assert ratio == pytest.approx(ardock.autodock(found.model).ratio[channel, target, source])


def awkward_channel(rng, rows):
    noise, time = rng.normal(size=rows), np.arange(rows)
    shapes = [noise, noise.cumsum().cumsum(), noise > 1.5, noise.round(), np.exp(3 * noise)]
    shapes += [np.where(time > 0.4 * rows, 3, noise), time + 1e-6 * noise, time % 7 == 0]
    shapes += [np.repeat(noise, 10)[:rows], 1.03**time + noise, 1e-30 * noise]
    return shapes[rng.integers(len(shapes))] * 1.0


def test_awkward_data_get_an_answer_or_a_message(monkeypatch):
    monkeypatch.setattr("ardock.engine.explain.model_choice._MOST_SECONDS", 0)
    answered = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        rows = rng.choice([8, 25, 60, 200])
        values = np.column_stack([awkward_channel(rng, rows) for _ in range(rng.integers(1, 5))])
        values[rng.random(values.shape) < rng.choice([0, 0, 0.3])] = np.nan
        try:
            found = ardock.explain(values)
        except ardock.InputError as error:
            assert "longer record" in str(error) or "Leave" in str(error)
        else:
            answered += all(0 <= link.strength <= 1 and link.q_value < 0.05 for link in found.links)
    assert answered >= 15


def test_what_cannot_be_cured_is_a_python_warning():
    values, _ = TRAPS["hidden driver"].draw(np.random.default_rng(0))
    with pytest.warns(ardock.ArdockWarning, match="hidden driver"):
        found = ardock.explain(values)
    assert list(found.to_frame()["grade"]) == [link.grade for link in found.links]
