"""`history` and `whatif` against their defining recursions, run row by row."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from ardock.engine.analysis import replay
from ardock.engine.analysis.decompose import decompose
from ardock.engine.analysis.modes import modes
from ardock.engine.analysis.replay import history, whatif
from ardock.engine.analysis.shock_responses import irf
from ardock.engine.analysis.spectra import spectrum
from ardock.engine.data.regressors import Cycle, Input, Step
from ardock.engine.inference.bootstrap import draw
from ardock.engine.inference.residuals import residuals
from ardock.engine.model.masks import cut
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, fixed, sample, values_of


def recursion(ar, start, drive):
    """The rows of `start`, and then a row for each of `drive`."""
    rows = list(start)
    for push in drive:
        rows.append(push + sum(matrix @ rows[-lag] for lag, matrix in enumerate(ar, 1)))
    return np.array(rows)


@pytest.fixture(scope="module")
def macro():
    return sample("macro.dat").values


@pytest.mark.parametrize("block", [1_000_000, 100])
def test_both_follow_their_recursions_on_the_estimates_of_statsmodels(macro, block, monkeypatch):
    monkeypatch.setattr(replay, "_BLOCK_VALUES", block)
    model, peer = fixed(macro, 3), VAR(macro).fit(3)
    impact, mask = np.linalg.cholesky(peer.sigma_u), cut(model, (1, 3), (3, 2))
    shocks = np.linalg.solve(impact, peer.resid.T)
    parts = [
        recursion(peer.coefs, np.zeros((3, 4)), np.outer(s, b))
        for s, b in zip(shocks, impact.T, strict=True)
    ]
    base = recursion(peer.coefs, macro[:3], np.tile(peer.intercept, (199, 1)))
    found = history(model, 2)
    assert_allclose(found.parts, np.array(parts)[:, :, 2], atol=1e-9)
    assert_allclose(found.base, base[:, 2], rtol=1e-9)
    expected = peer.mean() + recursion(peer.coefs * mask, macro[:3] - peer.mean(), peer.resid)
    assert_allclose(whatif(model, 2, mask).y, expected[:, 2], rtol=1e-9)


def test_each_trial_starts_afresh(macro):
    model = fixed([macro[:90], macro[90:]], 2)
    errors, mask = residuals(model).values, cut(model, (1, 3))
    mean = np.linalg.solve(np.eye(4) - model.ar.sum(axis=0), model.drift()[0])
    expected = mean + recursion(model.ar * mask, macro[90:92] - mean, errors[92:])
    assert_allclose(whatif(model, 3, mask).y[90:], expected[:, 3], rtol=1e-9)
    assert np.flatnonzero(~history(model, 3).parts.any(axis=0)).tolist() == [0, 1, 90, 91]


def test_an_input_has_its_part_and_a_cut_stops_its_effect_too(macro):
    model = fixed(macro, 2, inputs=Input(3, [0, 1]))
    moved = macro[:, 3] - model.data.inputs[0].centre
    drive = np.column_stack([moved[2:], moved[1:-1]]) @ model.input_weights
    found, mask = history(model, 0), cut(model, (2, 0))
    assert_allclose(found.parts[3], recursion(model.ar, np.zeros((2, 3)), drive)[:, 0], atol=1e-10)
    mean = np.linalg.solve(np.eye(3) - model.ar.sum(axis=0), model.drift()[2] - drive[0])
    assert found.base[-1] == pytest.approx(mean[0], abs=1e-3)
    pushes = drive + residuals(model).values[2:]
    expected = mean + recursion(model.ar * mask, macro[:2, :3] - mean, pushes)
    assert_allclose(whatif(model, 0, mask).y, expected[:, 0], atol=1e-9)


def test_terms_belong_to_the_mean_which_a_cut_leaves_alone():
    values, times = values_of(LOOP, 300), np.arange(300)[:, None]
    wave = np.sin(2 * np.pi * times / 7) * [50, -20, 30] + times * [1, 2, 0]
    models = [fixed(x, 2, mean="linear", terms=Cycle(7)) for x in (values, values + wave)]
    plain, waved = (whatif(model, 1, cut(model, (0, 1))).y for model in models)
    assert_allclose(waved, plain + wave[:, 1], atol=1e-7)


@pytest.mark.parametrize(
    "options",
    [{}, {"periods": [4, 1, 0]}, {"noise": True}, {"terms": Step(60)}],
    ids=["gaps", "seasons", "noise", "step"],
)
def test_through_gaps_the_parts_add_up_to_the_smoothed_dynamics(options):
    model = fixed(with_gaps(values_of(LOOP, 150), 0.05, 1), 2, maximise=False, **options)
    found, smoothed = history(model, 1, shocks="average"), decompose(model)
    assert_allclose(found.parts.sum(axis=0) + found.base, smoothed.filled[:, 1])
    assert_allclose(found.parts.sum(axis=0)[-20:], smoothed.dynamic[-20:, 1], atol=1e-4)
    assert_allclose(whatif(model, 1, None).y, smoothed.filled[:, 1])


def test_each_draw_replays_the_record_itself(macro):
    model = fixed(macro, 2)
    draws, mask = draw(model, 39), cut(model, (1, 3))
    mean = np.linalg.solve(np.eye(4) - model.ar.sum(axis=0), model.drift()[0])
    moved, replays, parts = macro - mean, [], []
    for ar, sigma in zip(draws.ar, draws.sigma, strict=True):
        errors, impact = (
            moved[2:] - moved[1:-1] @ ar[0].T - moved[:-2] @ ar[1].T,
            np.linalg.cholesky(sigma),
        )
        replays.append(mean[3] + recursion(ar * mask, moved[:2], errors)[:, 3])
        drive = np.outer(np.linalg.solve(impact, errors.T)[1], impact[:, 1])
        parts.append(recursion(ar, np.zeros((2, 4)), drive)[:, 3])
    found, past = whatif(model, 3, mask, draws=draws), history(model, 3, draws=draws)
    assert_allclose([found.lower, found.upper], draws.ends(np.array(replays)), atol=1e-9)
    assert_allclose([past.lower[1], past.upper[1]], draws.ends(np.array(parts)), atol=1e-9)


def test_a_record_too_long_for_bands_says_so(macro, monkeypatch):
    monkeypatch.setattr(replay, "_MOST_BAND_VALUES", 202 * 25)
    model = fixed(macro, 1)
    found = whatif(model, 3, cut(model, (1, 3)), draws=draw(model, 40))
    assert (found.lower, "Use 25 draws" in found.caveats[0]) == (None, True)


def test_the_unit_roots_of_a_cointegrated_model_are_no_fault(macro):
    model = fixed(macro, 2, rank=3)
    past, response = history(model, 3), irf(model, 1, 3, 400)
    power, found = spectrum(model, 3, shocks="average"), modes(model)
    assert not (past.caveats + response.caveats + power.caveats + found.caveats)
    assert response.y[-1] == pytest.approx(response.y[-50], rel=1e-6) != 0
    assert (
        np.abs(np.diff(past.base, 2)[-20:]).max() < 1e-6
    )  # the drift, once the start has died out
    assert np.flatnonzero(np.isnan(power.power.y)).tolist() == [0]
    assert np.isinf(found.damping).tolist().count(True) == 1


def test_a_result_owns_its_numbers_and_can_be_pickled(macro):
    model = fixed(macro, 1)
    mask = cut(model, (1, 3))
    found = whatif(model, 3, mask)
    mine = (found.y, found.actual, found.record.values, found.mask)
    assert not any(np.shares_memory(a, b) for a in mine for b in (model.data.values, mask))
    assert (
        pickle.loads(pickle.dumps(found)).evidence().paths.tolist()
        == found.evidence().paths.tolist()
    )
