"""The eigenmodes of a model: oscillators and relaxators, with their 95% margins."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Bools, Complexes, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.inference.uncertainty import Covariance, covariance_of
from ardock.engine.model.ar_model import FIRST_GUESS, ARModel
from ardock.engine.numerics.companion import UNIT_ROOT, companion, rescaled

# A root this small is gone in one step, and is usually a zero that rounding has moved.
_NO_DYNAMICS = 1e-7
# Modes that share an eigenvector have no amplitudes of their own, and so no excitations.
_PARALLEL = 1e-14
# A channel that a mode cannot reach has only rounding for an amplitude, and no phase.
_UNMOVED = 1e-11


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """One entry a mode or conjugate pair, the longest-lived first. Margins are NaN without data.

    `amplitude` and `phase` (in degrees) are [mode, channel], relative to the channel that the mode
    moves most in standard deviations. A growing mode has a negative damping time.
    """

    root: Complexes
    period: Floats
    period_margin: Floats
    damping: Floats
    damping_margin: Floats
    excitation: Floats
    amplitude: Floats
    amplitude_margin: Floats
    phase: Floats
    phase_margin: Floats

    def __repr__(self) -> str:
        return (
            f"<Modes: {len(self.root)}, the slowest with period {self.period[0]:.4g} "
            f"and damping time {self.damping[0]:.4g}>"
        )


@self_comment(1)
def modes(model: ARModel, *, mask: Bools | None = None) -> Modes:
    """The model's roots as periods and damping times, with shapes and excitations."""
    from scipy.linalg import eig

    channels, scales = model.channels, model.scales
    ar, sigma = rescaled(model.masked(mask).ar, model.sigma, scales)
    roots, left, right = eig(companion(ar), left=True)
    alive = np.abs(roots) > _NO_DYNAMICS
    if not alive.any():
        raise InputError("This model is white noise, which has no modes. Refit with: 1 fixed.")
    roots, left, right = roots[alive], left[:, alive].conj().T, right[:, alive].astype(complex)
    overlap = np.abs(np.einsum("ms,sm->m", left, right))
    separable = np.abs(roots).max() < UNIT_ROOT and overlap.min() > _PARALLEL
    # Excitations are defined for eigenvectors of unit length in the data's units.
    right /= np.linalg.norm(right * np.tile(scales, model.order)[:, None], axis=0)
    drive = (np.linalg.pinv(left @ right, 1e-200) @ left)[:, :channels]
    with np.errstate(all="ignore"):
        power = ((drive @ sigma) * drive.conj()).sum(axis=1).real / (1 - np.abs(roots) ** 2)
        power *= np.where(roots.imag > 0, 2, 1) if separable else np.nan
        chosen = np.flatnonzero(roots.imag >= 0)
        chosen = chosen[np.argsort(-np.abs(roots[chosen]), kind="stable")]
        roots, power, shapes = roots[chosen], power[chosen], right[:channels, chosen].T
        shapes = shapes / shapes[np.arange(len(shapes)), np.abs(shapes).argmax(axis=1), None]
        shapes[np.abs(shapes) < _UNMOVED] = 0
        angle, decay = np.abs(np.angle(roots)), -np.log(np.abs(roots))
        period, damping = 2 * np.pi * model.sampling / angle, model.sampling / decay
        margins = np.full((len(roots), 2, channels + 1), np.nan)
        if model.data is not None and model.method != FIRST_GUESS:
            margins = _margins(model, ar, mask, covariance_of(model), roots, shapes)
        return Modes(
            roots,
            period,
            np.where(roots.imag > 0, period / angle, 0) * margins[:, 1, 0],
            damping,
            np.abs(damping / decay) * margins[:, 0, 0],
            power / power.sum(),
            np.abs(shapes),
            np.abs(shapes) * margins[:, 0, 1:],
            np.degrees(np.angle(shapes)),
            np.degrees(margins[:, 1, 1:]),
        )


def _margins(
    model: ARModel,
    ar: Floats,
    mask: Bools | None,
    covariance: Covariance,
    roots: Complexes,
    shapes: Complexes,
) -> Floats:
    """[mode, real or imaginary, root then channels]: the margins of log(root) and log(shape).

    With Q = I - sum A_m root^-m and Q v = 0, a change dA moves both through one bordered system,
    Q dv + Q' v d(root) = dA z, in which z stacks root^-m v.
    """
    channels, lags, scales = model.channels, np.arange(1, model.order + 1), model.scales
    powers = roots[:, None] ** -lags
    stacked = (powers[:, :, None] * (shapes * scales)[:, None, :]).reshape(len(roots), -1)
    both = np.stack([stacked.real, stacked.imag], axis=1)
    kept = np.tile(np.ones_like(model.index) if mask is None else mask, model.order)
    flat = both.reshape(2 * len(roots), -1)
    moved = np.array([flat * kept[i] @ covariance.factors[i] / scales[i] for i in range(channels)])
    coupling = np.kron(covariance.coupling, np.ones((2, 2)))
    margins = np.zeros((len(roots), 2, channels + 1))
    for mode, shape in enumerate(shapes):
        rows = moved[:, 2 * mode : 2 * mode + 2].reshape(2 * channels, -1)
        reference = int(np.abs(shape).argmax())
        system = np.eye(channels) - np.tensordot(powers[mode], ar, 1)
        system[:, reference] = np.tensordot(powers[mode] * lags, ar, 1) @ shape
        try:
            inverse = np.linalg.inv(system)
        except np.linalg.LinAlgError:  # a repeated root has no derivative
            margins[mode] = np.nan
            continue
        slopes = np.vstack([inverse[reference], inverse / np.where(shape, shape, np.inf)[:, None]])
        slopes[reference + 1] = 0
        slopes = np.kron(slopes, [1, 1j])
        spread = rows @ rows.T * coupling
        for part, slope in enumerate((slopes.real, slopes.imag)):
            margins[mode, part] = np.sqrt(np.abs((slope @ spread * slope).sum(axis=1)))
    return margins * float(covariance.quantile.max())
