"""How often the 95% bands hold the true curve, on data simulated from known models."""

import numpy as np

from ardock.engine.analysis.responses import fevd, impulse_response, power_building, step_response
from ardock.engine.analysis.spectra import coherency, frequency_response, spectrum
from ardock.engine.inference.bootstrap import draw
from ardock.engine.model.masks import cut
from benchmarks.timing import Row
from tests.engine.systems import fixed, random_system, values_of

ROWS, RECORDS, DRAWS = 500, 300, 1000
LOWEST, HIGHEST = 0.92, 0.97
STEPS, FREQUENCIES = 12, np.linspace(0, 0.5, 9)
SYSTEMS = {
    "largest root 0.8": random_system(3, 2, 0.8, seed=1),
    "largest root 0.95": random_system(3, 3, 0.95, seed=2),
}


def _curves(model, draws=None):
    in_time = {"steps": STEPS, "draws": draws}
    in_frequency = {"frequencies": FREQUENCIES, "draws": draws}
    power = spectrum(model, 1, **in_frequency)
    return {
        "impulse response": impulse_response(model, 0, 1, **in_time),
        "masked impulse response": impulse_response(
            model, 0, 1, mask=cut(model, (1, 2)), **in_time
        ),
        "step response": step_response(model, 0, 1, **in_time),
        "power building": power_building(model, 1, **in_time),
        "spectrum": power.power,
        "power contribution": power.contribution,
        "coherency": coherency(model, 0, 1, **in_frequency),
        "frequency response": frequency_response(model, 0, 1, **in_frequency),
        "variance decomposition": fevd(model, **in_time),
    }


def _coverage(truth):
    """By kind of curve, the share of records whose band holds each point that is not fixed."""
    true = _curves(truth)
    held = {name: [] for name in true}
    for seed in range(RECORDS):
        model = fixed(values_of(truth, ROWS, seed), truth.order)
        for name, curve in _curves(model, draw(model, DRAWS, seed=seed)).items():
            inside = (curve.lower <= true[name].y) & (true[name].y <= curve.upper)
            held[name].append(inside[curve.upper - curve.lower > 1e-12])
    return {name: np.mean(records, axis=0) for name, records in held.items()}


def run() -> list[Row]:
    return [
        Row(
            f"Coverage at N = {ROWS}, {RECORDS} simulated records, {label}: {name}",
            f"{shares.mean():.1%} (by point {shares.min():.0%} to {shares.max():.0%})",
            f"{LOWEST:.0%} to {HIGHEST:.0%}",
            bool(LOWEST <= shares.mean() <= HIGHEST),
        )
        for label, truth in SYSTEMS.items()
        for name, shares in _coverage(truth).items()
    ]
