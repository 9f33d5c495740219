"""The eigenmodes of a model: oscillators and relaxators, with their margins."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ardock.engine.analysis.conditions import ON_THE_CIRCLE
from ardock.engine.core.arrays import Bools, Complexes, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.inference.covariance import Covariance
from ardock.engine.inference.significance import require_level
from ardock.engine.inference.uncertainty import covariance_of, require_estimate
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import UNIT_ROOT, companion, rescaled

# A root this small is gone in one step, and is usually a zero that rounding has moved.
_NO_DYNAMICS = 1e-7
# Modes that share an eigenvector have no amplitudes of their own, and so no excitations.
_PARALLEL = 1e-14
# A channel that a mode cannot reach has only rounding for an amplitude, and no phase.
_UNMOVED = 1e-11


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Plotted):
    """One entry for each mode or conjugate pair, the longest-lived first. White noise has none.

    Attributes
    ----------
    root
        The eigenvalues of the companion matrix.
    period, damping
        In the unit of time. A growing mode has a negative damping time, and a unit root no end.
    excitation
        Each mode's share of the variance of all amplitudes; NaN unless all modes die out.
    amplitude, phase
        [mode, channel], in standard deviations and degrees, relative to the channel moved most.
    period_margin, damping_margin, amplitude_margin, phase_margin, level
        Their margins, which are NaN without a finished fit, and the confidence level.
    labels, unit, masked
        The channels, the unit of time, and whether paths were cut.

    Examples
    --------
    >>> found = ardock.modes(model)
    >>> found.damping[:2].round(1)
    array([5.5, 1.5])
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
    level: float = 0.95
    labels: tuple[str, ...] = ()
    unit: str = "step"
    masked: bool = False

    @property
    def caveats(self) -> tuple[str, ...]:
        if (np.abs(self.root) > 1 + ON_THE_CIRCLE).any():
            return ("A mode grows without limit, so there are no excitations.",)
        return ()

    def __repr__(self) -> str:
        if not len(self.root):
            return "<Modes: none>"
        return (
            f"<Modes: {len(self.root)}, the slowest with period {self.period[0]:.4g} "
            f"and damping time {self.damping[0]:.4g}>"
        )


@self_comment(1)
def modes(model: ARModel, *, mask: Bools | None = None, level: float = 0.95) -> Modes:
    """The model's roots as periods and damping times, with shapes and excitations.

    A root r has the period 2 pi dt / |arg r| and the damping time -dt / log |r|. Margins are by the
    delta method (Neumaier and Schneider's ARfit).

    Parameters
    ----------
    model
        Any model.
    mask
        (K, K), the paths to keep, from `cut`.
    level
        The margins' confidence level.

    Returns
    -------
    Modes

    Examples
    --------
    >>> ardock.modes(model, level=0.9).to_frame().shape
    (6, 21)
    """
    from scipy.linalg import eig

    require_level(level)
    masked = model.masked(mask)
    mask = None if masked is model else np.asarray(mask, dtype=bool)
    labelled = partial(
        Modes, level=level, labels=model.labels, unit=model.unit, masked=mask is not None
    )
    channels, scales = model.channels, model.scales
    ar, sigma = rescaled(masked.ar, model.sigma, scales)
    roots, left, right = eig(companion(ar), left=True)
    alive = np.abs(roots) > _NO_DYNAMICS
    if not alive.any():
        none, no_shapes = np.zeros(0), np.zeros((0, channels))
        return labelled(
            root=none + 0j,
            period=none,
            period_margin=none,
            damping=none,
            damping_margin=none,
            excitation=none,
            amplitude=no_shapes,
            amplitude_margin=no_shapes,
            phase=no_shapes,
            phase_margin=no_shapes,
        )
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
        decay[np.abs(decay) < (ON_THE_CIRCLE if model.unit_roots else 1 - UNIT_ROOT)] = 0
        period, damping = 2 * np.pi * model.sampling / angle, model.sampling / decay
        margins = np.full((len(roots), 2, channels + 1), np.nan)
        with suppress(InputError):
            require_estimate(model, "modes")
            covariance = covariance_of(model)
            margins = _log_standard_errors(model, ar, mask, covariance, roots, shapes)
            margins *= covariance.quantiles(level).max()
        return labelled(
            root=roots,
            period=period,
            period_margin=np.where(roots.imag > 0, period / angle, 0) * margins[:, 1, 0],
            damping=damping,
            damping_margin=np.abs(damping / decay) * margins[:, 0, 0],
            excitation=power / power.sum(),
            amplitude=np.abs(shapes),
            amplitude_margin=np.abs(shapes) * margins[:, 0, 1:],
            phase=np.degrees(np.angle(shapes)),
            phase_margin=np.degrees(margins[:, 1, 1:]),
        )


def _log_standard_errors(
    model: ARModel,
    ar: Floats,
    mask: Bools | None,
    covariance: Covariance,
    roots: Complexes,
    shapes: Complexes,
) -> Floats:
    """[mode, real or imaginary, root then channels]: the errors of log(root) and log(shape).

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
    errors = np.zeros((len(roots), 2, channels + 1))
    for mode, shape in enumerate(shapes):
        rows = moved[:, 2 * mode : 2 * mode + 2].reshape(2 * channels, -1)
        reference = int(np.abs(shape).argmax())
        system = np.eye(channels) - np.tensordot(powers[mode], ar, 1)
        system[:, reference] = np.tensordot(powers[mode] * lags, ar, 1) @ shape
        try:
            inverse = np.linalg.inv(system)
        except np.linalg.LinAlgError:  # a repeated root has no derivative
            errors[mode] = np.nan
            continue
        gradients = np.vstack(
            [inverse[reference], inverse / np.where(shape, shape, np.inf)[:, None]]
        )
        gradients[reference + 1] = 0
        gradients = np.kron(gradients, [1, 1j])
        spread = rows @ rows.T * coupling
        for part, gradient in enumerate((gradients.real, gradients.imag)):
            errors[mode, part] = np.sqrt(np.abs((gradient @ spread * gradient).sum(axis=1)))
    return errors
