"""What must hold for every analysis: on any kind of model, in any units, on any executor."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ardock.engine.analysis.autodock import autodock
from ardock.engine.analysis.blocks import blocks
from ardock.engine.analysis.modes import modes
from ardock.engine.analysis.responses import (
    impulse_response,
    noise_response,
    power_building,
    step_response,
)
from ardock.engine.analysis.shock_responses import fevd
from ardock.engine.analysis.spectra import coherency, frequency_response, spectrum
from ardock.engine.analysis.spectral_causality import spectral_causality
from ardock.engine.core.jobs import run_jobs
from ardock.engine.data.recording import as_recording
from ardock.engine.fit.keywords import fit
from ardock.engine.inference.bootstrap import draw
from ardock.engine.inference.granger import granger
from ardock.engine.inference.residuals import check
from ardock.engine.inference.uncertainty import coefficients
from ardock.engine.numerics import cut_spectra
from ardock.engine.numerics.companion import subtract_lags
from ardock.engine.subset import exhaustive
from ardock.engine.subset.chosen_lags import subset
from tests.engine.simulated import CONTROLLER, record
from tests.engine.systems import LOOP, X_DRIVES_Y, fixed, sample, values_of


def curves(model, source, target, **options):
    """Every graph that is free of units."""
    found = [
        power_building(model, target, **options),
        noise_response(model, target, steps=50, **options),
        impulse_response(model, source, target, **options),
        step_response(model, source, target, **options),
        frequency_response(model, source, target, **options),
        coherency(model, source, target, **options),
        spectrum(model, target, **options).contribution,
        fevd(model, **options),
        fevd(model, generalized=True, **options),
    ]
    if source != target:
        causes = spectral_causality(model, source, **options)
        found += [curve.part("", target) for curve in (causes.geweke, causes.pdc, causes.dtf)]
    return found


def unit_free(model):
    draws, found = draw(model, 20), modes(model)
    docked = autodock(model, draws=draws)
    return [
        *([c.y, c.lower, c.upper] for c in curves(model, 0, 2, draws=draws)),
        *(docked.ratio, docked.agreement, model.index, blocks(model).d_aic),
        *(granger(model).statistic, check(model).statistic),
        *(found.period, found.period_margin, found.damping, found.damping_margin),
        *(found.amplitude, found.amplitude_margin, found.phase_margin),
        np.abs(model.ar) / (coefficients(model).margin + ~model.free),
    ]


@pytest.mark.parametrize("sar", [False, True])
@pytest.mark.parametrize("units", [[1e6, 1, 1], [1e-6, 3, 1e9]])
def test_units_change_no_result_that_is_free_of_them(units, sar):
    values = values_of(LOOP, 300) + 4
    expected, scaled = (unit_free(fit(x, 4, sar=sar)) for x in (values, values * units))
    for position, pair in enumerate(zip(scaled, expected, strict=True)):
        assert_allclose(*pair, rtol=1e-7, atol=1e-9, err_msg=f"result {position}")


@pytest.mark.parametrize(("x", "y"), [(0, 1), (1, 0)])
def test_where_only_x_drives_y_every_result_says_so(x, y):
    values = values_of(X_DRIVES_Y, 4000, seed=1)[:, [x, y]]
    model = fixed(values, 1)
    strengths = {
        "impulse": lambda j, i: impulse_response(model, j, i).y,
        "step": lambda j, i: step_response(model, j, i).y,
        "frequency": lambda j, i: frequency_response(model, j, i).y,
        "contribution": lambda j, i: spectrum(model, i).contribution.y[j],
        "geweke": lambda j, i: spectral_causality(model, j).geweke.y[i],
        "pdc": lambda j, i: spectral_causality(model, j).pdc.y[i],
        "dtf": lambda j, i: spectral_causality(model, j).dtf.y[i],
        "fevd": lambda j, i: fevd(model).y[i, j],
        "coefficient": lambda j, i: model.ar[:, i, j],
    }
    for name, strength in strengths.items():
        assert np.abs(strength(y, x)).max() < 0.05 < 0.4 < np.abs(strength(x, y)).max(), name
    assert granger(model).p_value[y, x] < 1e-6 < 0.05 < granger(model).p_value[x, y]
    assert [finding[:3] for finding in autodock(model).findings()] == [(x, y, y)]
    assert np.argwhere(~fixed(values, 1, sar=True).index).tolist() == [[x, y]]


KINDS = {
    "order 0": lambda: fixed(record(), 0),
    "one channel": lambda: fixed(record()[:, 0], 2),
    "no path at all": lambda: fixed(record(), 2, sar=np.zeros((3, 3), dtype=bool)),
    "TAR": lambda: fixed(record(), 2, controller=CONTROLLER),
    "TAR by likelihood": lambda: fixed(record(), 2, controller=CONTROLLER, maximise=True),
    "subset": lambda: subset(as_recording(record()), [1, 4]).model,
    "subset of long lags": lambda: subset(as_recording(record()), [1, 16], "yw").model,
    "subset of no lags": lambda: subset(as_recording(record()), []).model,
    "subset by likelihood": lambda: subset(sample("lynx10.tsm"), [1, 2, 4], "ml").model,
    "seasonal": lambda: fixed(record(gaps=True), 1, periods=[4, 0, 0]),
    "order 0 with a season": lambda: fixed(record(), 0, periods=[4, 0, 0]),
    "trials with gaps": lambda: fixed([record(40), record(50, 1, True)], 1, mean="linear"),
    "not stationary": lambda: fixed(values_of(LOOP, 80) + 1.08 ** np.c_[:80], 2),
    "barely enough rows": lambda: fixed(values_of(LOOP, 12), 2),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_analysis_works_on_every_kind_of_model(kind):
    model = KINDS[kind]()
    draws, last = draw(model, 30), model.channels - 1
    mask = np.tri(model.channels, dtype=bool)
    for curve in curves(model, 0, last, draws=draws, mask=mask):
        assert np.isfinite([curve.y, curve.lower, curve.upper]).all(), curve.name
        assert (curve.lower <= curve.upper).all(), curve.name
    found = autodock(model, draws=draws)
    assert (found.ratio >= 0).all()
    assert_array_equal(np.diag(found.agreement), 1)
    assert (coefficients(model).margin[model.free] > 0).all()
    assert 0 <= check(model).p_value <= 1
    if model.ar.any():
        assert (modes(model).damping_margin > 0).all()
    else:
        assert not len(modes(model).root)
    if model.order and last:
        assert np.isfinite(granger(model).p_value[model.index & ~np.eye(3, dtype=bool)]).all()


@pytest.mark.parametrize(
    "pool",
    [lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(2, get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_an_executor_changes_no_digit(pool, monkeypatch):
    monkeypatch.setattr(exhaustive, "_VALUES_A_JOB", 200)
    model, lynx = fixed(values_of(LOOP, 200), 2), sample("lynx10.tsm")
    few = draw(model, 30)

    def results(executor):
        with monkeypatch.context() as patch:
            patch.setattr(cut_spectra, "_CHUNK_VALUES", 500)
            ratio = autodock(model, executor=executor).ratio
        return (
            ratio.tolist(),
            draw(model, 260, executor=executor).ar.tolist(),
            autodock(model, draws=few, executor=executor).agreement.tolist(),
            exhaustive.subset_search(lynx, 8, executor=executor).ranking,
        )

    with pool() as executor:
        assert results(executor) == results(None)


def test_jobs_report_their_progress_in_order():
    shares = []
    assert run_jobs(abs, [-1, -2], None, lambda message, share: shares.append(share)) == [1, 2]
    assert shares == [0, 0.5, 1]


@pytest.mark.parametrize("rows", [2, 5000])
def test_lags_are_subtracted_across_blocks_of_rows(rows):
    random = np.random.default_rng(0)
    ar, values = random.integers(-3, 4, (3, 2, 2)) * 1.0, random.integers(-9, 9, (rows, 2)) * 1.0
    padded = np.vstack([np.zeros((3, 2)), values])
    expected = values - sum(padded[3 - lag : -lag] @ ar[lag - 1].T for lag in (1, 2, 3))
    np.testing.assert_array_equal(subtract_lags(values.copy(), ar, values), expected)
