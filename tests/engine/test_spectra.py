"""Spectra and spectral causality against identities and dense evaluation, on simulated systems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfilt

from ardock.engine.analysis.grids import frequency_grid
from ardock.engine.analysis.spectra import coherency, frequency_response, spectrum
from ardock.engine.analysis.spectral_causality import spectral_causality
from ardock.engine.core.errors import InputError
from ardock.engine.model.masks import cut
from tests.engine import plain
from tests.engine.systems import LOOP, X_DRIVES_Y, fixed, random_system, system, values_of

FINE = np.linspace(0, 0.5, 1025)


def transfer(ar, cycles):
    lags = np.arange(1, len(ar) + 1)
    lagged = np.einsum("fm,mij->fij", np.exp(-2j * np.pi * np.outer(cycles, lags)), ar)
    return np.linalg.inv(np.eye(ar.shape[1]) - lagged)


def spectral_matrix(ar, sigma, cycles):
    response = transfer(ar, cycles)
    return response @ sigma @ response.conj().transpose(0, 2, 1)


@pytest.mark.parametrize("channel", range(3))
def test_the_spectrum_integrates_to_the_variance(channel):
    found = spectrum(LOOP, channel, frequencies=FINE / LOOP.sampling)
    for curve, sigma in ((found.full, LOOP.sigma), (found.power, np.diag(np.diag(LOOP.sigma)))):
        variance = plain.variances(LOOP.ar, sigma)[channel]
        assert 2 * np.trapezoid(curve.y, curve.x) == pytest.approx(variance, rel=1e-12)


@pytest.mark.parametrize(("order", "cutoff"), [(4, 0.03), (8, 0.1)])
def test_low_pass_filtered_data_keep_their_variance(order, cutoff):
    values = sosfilt(butter(order, cutoff, output="sos"), values_of(LOOP, 3000), axis=0)[500:]
    model = fixed(values + 1e-7 * np.random.default_rng(0).normal(size=values.shape), 12)
    cycles = np.linspace(0, 0.5, 8193)
    power = np.einsum("fkk->fk", spectral_matrix(model.ar, model.sigma, cycles)).real
    assert_allclose(model.scales**2, 2 * np.trapezoid(power, cycles, axis=0), rtol=1e-7)


def test_contributions_are_each_block_s_share_and_sum_to_one():
    mask = cut(LOOP, (1, 2))
    found = spectrum(LOOP, 1, boundaries=[2, 3], mask=mask)
    cycles, first = found.power.x * LOOP.sampling, np.outer([1, 1, 0], [1, 1, 0])
    parts = [
        spectral_matrix(LOOP.ar * mask, LOOP.sigma * block, cycles)[:, 1, 1].real
        for block in (first, np.diag([0, 0, 1]))
    ]
    assert_allclose(found.power.y, LOOP.sampling * sum(parts), rtol=1e-12)
    assert_allclose(found.contribution.y, parts / sum(parts), rtol=1e-12)
    assert_allclose(spectrum(LOOP, 2).contribution.y.sum(axis=0), 1, rtol=1e-14)


def test_coherency_is_the_squared_correlation_of_the_spectral_matrix():
    power = spectral_matrix(LOOP.ar, LOOP.sigma, np.linspace(0, 0.5, 81))
    expected = np.abs(power[:, 0, 2]) ** 2 / (power[:, 0, 0] * power[:, 2, 2]).real
    assert_allclose(coherency(LOOP, 0, 2).y, expected, rtol=1e-12)


def test_a_unit_root_leaves_only_its_own_frequency_undefined():
    power = spectrum(system([[[1.0]]]), 0).power
    assert np.isnan(power.y[0])
    assert_allclose(power.y[1:], 0.25 / np.sin(np.pi * power.x[1:]) ** 2)


@pytest.mark.parametrize("radius", [0.7, 0.95, 0.999, 0.99999])
def test_the_true_peak_comes_with_the_81_points(radius):
    first, second = 2 * radius * np.cos(2 * np.pi * 0.1234), -(radius**2)
    found = spectrum(system([[[first]], [[second]]]), 0)
    # The maximum of an AR(2) spectrum, from the zero of its derivative in cos(2 pi f).
    place = np.arccos(first * (second - 1) / (4 * second)) / (2 * np.pi)
    height = 1 / ((1 + second) ** 2 * (1 + first**2 / (4 * second)))
    assert_allclose(found.peak, (place, height), rtol=1e-4)
    assert (len(found.power.x), found.fine.power.y.max()) == (81, found.peak.y)
    assert any("miss a peak" in caveat for caveat in found.caveats) == (radius > 0.99)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda model, **grid: coherency(model, 0, 1, **grid),
        lambda model, **grid: frequency_response(model, 1, 0, **grid),
        lambda model, **grid: spectral_causality(model, 0, **grid).geweke.part("", 1),
    ],
    ids=["coherency", "gain", "geweke"],
)
def test_the_other_curves_have_the_peak_of_a_dense_grid(analysis):
    ar = np.zeros((2, 2, 2))
    ar[0], ar[1] = [[1.43, 0], [0.01, 0.4]], [[-0.998, 0.001], [0, 0]]
    dense = analysis(system(ar), frequencies=np.linspace(0.11, 0.14, 30_001))
    assert dense.fine is None
    assert_allclose(analysis(system(ar)).peak, dense.peak, rtol=1e-3)


def test_overall_shares_are_those_of_the_variance_however_sharp_a_peak():
    model = system([[[1.43, 0], [0.05, 0.4]], [[-0.998, 0], [0, 0]]])
    parts = np.array([plain.variances(model.ar, np.diag(one))[1] for one in np.eye(2)])
    assert_allclose(spectrum(model, 1).overall, parts / parts.sum(), atol=0.02)


@pytest.mark.parametrize("band", [(1, 1), (-1, 1), (0, 2.1), (0, np.nan)])
def test_a_band_must_lie_below_the_nyquist_frequency(band):
    with pytest.raises(InputError, match="within 0 to 2 cycles"):
        frequency_grid(LOOP, band)


def reduced_model(model, kept, order=80):
    """(ar, sigma) of the kept channels alone, from a long Yule-Walker system."""
    power = spectral_matrix(model.ar, model.sigma, np.arange(2048) / 2048)
    covariance = np.fft.ifft(power[:, kept][:, :, kept], axis=0).real
    toeplitz = np.block([[covariance[j - i] for j in range(order)] for i in range(order)])
    ahead = np.hstack(covariance[1 : order + 1])
    weights = np.linalg.solve(toeplitz, ahead.T).T
    return np.array(np.hsplit(weights, order)), covariance[0] - weights @ ahead.T


@pytest.mark.parametrize("model", [LOOP, random_system(4, 3, 0.8), random_system(2, 1, 0.6)])
def test_geweke_s_measure_is_that_of_a_reduced_model_and_integrates_to_its_total(model):
    found, kept = spectral_causality(model, 0, frequencies=FINE / model.sampling), slice(1, None)
    ar, sigma = reduced_model(model, kept)
    total = np.log(np.diag(sigma) / np.diag(model.sigma)[kept])
    # Geweke (1984): the part of the reduced model's innovation that is the target's own.
    shares = np.linalg.solve(transfer(ar, FINE), transfer(model.ar, FINE)[:, kept]) @ model.sigma
    own = np.abs(np.einsum("fkk->kf", shares[:, :, kept])) ** 2 / np.diag(model.sigma)[kept, None]
    assert_allclose(found.geweke.y[kept], np.log(np.diag(sigma)[:, None] / own), atol=1e-9)
    assert_allclose(found.total[kept], total, atol=1e-10)
    assert_allclose(2 * np.trapezoid(found.geweke.y[kept], FINE), total, atol=1e-9)


def test_pdc_and_dtf_of_a_single_path_have_their_closed_form():
    found = spectral_causality(X_DRIVES_Y, 0)
    expected = 0.49 / (0.49 + np.abs(1 - 0.6 * np.exp(-2j * np.pi * found.pdc.x)) ** 2)
    assert_allclose([found.pdc.y[1], found.dtf.y[1]], [expected] * 2, rtol=1e-12)
    assert_allclose(found.geweke.y[1], -np.log(1 - expected), rtol=1e-10)


def test_an_indirect_path_shows_in_dtf_alone():
    found = spectral_causality(LOOP, 0)
    assert found.dtf.y[2].min() > 1e-4
    assert_allclose(found.pdc.y[2], 0)
    assert_allclose(found.geweke.y[2], 0, atol=1e-12)
