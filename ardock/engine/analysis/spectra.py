"""Experiments in frequency, with A(f) = I - sum A_m exp(-2 pi i f dt m) and H(f) its inverse."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ardock.engine.analysis.blocks import block_names, block_slices, order_doubts
from ardock.engine.analysis.conditions import Conditions, System, scale_name
from ardock.engine.analysis.curves import Curve, Peak
from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.evidence import Evidence, evidence
from ardock.engine.analysis.grids import Band, along_frequency, missed_peak
from ardock.engine.analysis.shock_responses import input_columns, input_labels
from ardock.engine.analysis.shocks import Shocks, identified
from ardock.engine.core.arrays import Bools, Floats, r_factor
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel, channel_position
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import rescaled
from ardock.engine.numerics.frequency import phasors, transfer_rows
from ardock.engine.numerics.orderings import Split


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Doubted, Plotted):
    """A channel's power by frequency, and each source's share of it. `peak` is that of `power`.

    Attributes
    ----------
    power, full
        The spectrum that is shared out, and that with the full Sigma. They differ under "blocks".
    contribution
        The shares, as [source, frequency]. Under "average" it has `least` and `greatest`.
    boundaries
        The last channel of each source, counted from 1.
    overall, overall_range
        Each source's share of all the power in the band; under "average", (least, greatest).
    order_effect
        Under "blocks", if they are correlated: how far their order would move a share, on average.
    evidence
        Call it for `paths` [to, from], those that pass the corrected Granger test.
    mask, stationary
        The paths that were kept, and whether the model is stationary with them alone.
    meaningful
        Whether it is that, or has only the unit roots of a cointegrated model.
    doubts
        The caveats.

    Examples
    --------
    >>> found = ardock.spectrum(model, "inflation", shocks="average")
    >>> found.overall.round(2)
    array([0.01, 0.76, 0.04, 0.19])
    """

    power: Curve
    full: Curve
    contribution: Curve
    boundaries: tuple[int, ...]
    overall: Floats
    overall_range: tuple[Floats, Floats] | None
    order_effect: float | None
    evidence: Callable[[], Evidence]
    mask: Bools
    stationary: bool
    meaningful: bool
    doubts: tuple[str, ...]

    @property
    def peak(self) -> Peak:
        return self.power.peak

    @property
    def fine(self) -> "Spectrum":
        """The same with further points at the peaks."""
        power, full, shares = (c.fine or c for c in (self.power, self.full, self.contribution))
        return replace(self, power=power, full=full, contribution=shares)

    def __repr__(self) -> str:
        x, y = self.peak
        return f"<Spectrum: {self.power.name}, peak {y:.4g} at {x:.4g} {self.power.x_unit}>"


def _power_kernel(model: ARModel, k: int, blocks: Sequence[slice]) -> Callable[..., Floats]:
    """Rows: power, full power, each share; and for one model, row k of H as (real, imaginary)."""
    starts = [block.start for block in blocks]
    member = np.searchsorted(starts, np.arange(model.channels), side="right")

    def kernel(system: System, cycles: Floats) -> Floats:
        scales = system.scales[..., None, :]
        row = transfer_rows(rescaled(system.ar, system.sigma, system.scales)[0], cycles, [k])
        row = row[..., 0, :] * scales[..., k, None] / scales
        halves = np.concatenate([row.real, row.imag], axis=-2)

        def by_source(split: Split) -> Floats:
            return np.asarray(np.add(*np.split(split.power(halves).mT, 2, axis=-1)))

        power = full = by_source(Split(np.linalg.cholesky(system.sigma))).sum(-2, keepdims=True)
        if system.identified:
            parts = by_source(system.identified)
        else:
            apart = Split(np.linalg.cholesky(system.sigma * (member == member[:, None])))
            parts = np.add.reduceat(by_source(apart), starts, axis=-2)
            power = parts.sum(axis=-2, keepdims=True)
        rows = [power * model.sampling, full * model.sampling, parts / parts.sum(-2, keepdims=True)]
        return np.concatenate(rows if row.ndim > 2 else [*rows, row.real.T, row.imag.T], axis=-2)

    return kernel


def _with_extremes(
    shares: Curve, split: Split, rows: Floats, weights: Floats
) -> tuple[Curve, tuple[Floats, Floats]]:
    """(the shares with their range over orders, the range of the shares of all the power).

    `rows` is [real or imaginary, frequency, channel], at the points of the finest grid.
    """
    fine, channels = shares.fine or shares, rows.shape[-1]
    with np.errstate(all="ignore"):
        rows = rows / np.sqrt(((rows @ split.root) ** 2).sum(axis=(0, 2)))[:, None]
    whole = r_factor(np.nan_to_num(rows * np.sqrt(weights)[:, None]).reshape(-1, channels))

    def power(effects: Floats) -> Floats:
        real, imaginary = np.split(np.square(effects, out=effects), 2)
        return np.asarray(np.add(real, imaginary, out=real))

    least, greatest = split.extremes(rows.reshape(-1, channels), power)
    overall = split.extremes(whole, lambda effects: (effects**2).sum(axis=0))
    fine = replace(fine, least=least, greatest=greatest)
    if not shares.fine:
        return fine, overall
    even = np.searchsorted(fine.x, shares.x)
    return replace(shares, fine=fine, least=least[:, even], greatest=greatest[:, even]), overall


def _power_weights(power: Curve) -> Floats:
    """Each point's part of all the power, by the trapezoidal rule."""
    order, widths = np.argsort(power.x), np.ones(len(power.x))
    if np.ptp(power.x):
        widths[order] = np.convolve(np.diff(power.x[order]), [0.5, 0.5])
    weights = np.nan_to_num(power.y * widths, posinf=0)
    return np.asarray(weights / (weights.sum() or 1))


@self_comment(1)
def spectrum(
    model: ARModel,
    channel: Channel,
    *,
    shocks: str | Shocks = "blocks",
    boundaries: Sequence[int] | None = None,
    band: Band | None = None,
    frequencies: Floats | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Spectrum:
    """P(f) = dt H Sigma H*, and each source's share of it: Akaike's relative power contribution.

    Parameters
    ----------
    model, channel
        The model, and the channel's label or position.
    shocks
        How correlated innovations are split: a method's name, or a result of `shocks`. "blocks"
        ignores the correlation between blocks; "average" keeps it, and needs no order.
    boundaries
        For "blocks": their last channels, counted from 1. By default each channel is a block.
    band, frequencies
        In cycles per time unit: (low, high) for 81 points and the true peak, or else your points.
    mask, draws, progress
        The paths to keep, from `cut`; models for a band, from `draw`; a progress callback.

    Returns
    -------
    Spectrum

    Examples
    --------
    >>> ardock.spectrum(model, "growth", shocks="average")
    <Spectrum: power spectrum of growth, peak 12.37 at 0.1731 cycles per year>
    """
    k, chosen = model.position(channel), identified(model, shocks)
    if chosen.method != "blocks" and boundaries is not None:
        raise InputError(f"Boundaries have no part in the shocks {chosen.method}. Leave them out.")
    blocks, label = block_slices(model.channels, boundaries), model.labels[k]
    splitting = None if chosen.method == "blocks" else chosen
    conditions = Conditions(model, mask, draws, progress, splitting)
    kernel, names = _power_kernel(model, k, blocks), ("", "", *block_names(model.labels, blocks))
    stack = along_frequency(
        conditions, kernel, frequencies, band, slice(2), name="", channel=k, rows=names
    )
    power = stack.part(f"power spectrum of {label}", 0)
    full = stack.part(f"power spectrum of {label} with the full covariance", 1)
    shares = stack.part(f"relative power contribution to {label}", slice(2, len(names)))
    weights = _power_weights(power.fine or power)
    rows = (stack.fine or stack).y[len(names) :].reshape(2, model.channels, -1).mT
    overall_range, effect, doubts = None, None, (*stack.doubts, *missed_peak(power))
    if chosen.method == "average":
        shares, overall_range = _with_extremes(shares, chosen.split, rows, weights)
    elif chosen.method == "blocks" and conditions.has_spectrum:
        even = stack.y[len(names) :].reshape(2, model.channels, -1).transpose(2, 0, 1)
        effect, more = order_doubts(model, blocks, lambda: even)
        doubts += more
    return Spectrum(
        power,
        full,
        shares,
        tuple(block.stop for block in blocks),
        np.nan_to_num((shares.fine or shares).y) @ weights,
        overall_range,
        effect,
        partial(evidence, model),
        conditions.kept,
        conditions.masked.stationary,
        conditions.has_spectrum,
        doubts,
    )


def _warning_of_missed_peak(curve: Curve) -> Curve:
    return replace(curve, doubts=(*curve.doubts, *missed_peak(curve)))


@self_comment(1)
def coherency(
    model: ARModel,
    first: Channel,
    second: Channel,
    *,
    band: Band | None = None,
    frequencies: Floats | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """|P_jk|^2 / (P_jj P_kk), the squared correlation of two channels at each frequency.

    Parameters
    ----------
    model, first, second
        The model, and two channels by label or position. Coherency has no direction.
    band, frequencies, mask, draws, progress
        As for `spectrum`.

    Returns
    -------
    Curve
        From 0 to 1, with the full Sigma.

    Examples
    --------
    >>> round(ardock.coherency(model, "inflation", "rate").peak.y, 2)
    0.87
    """
    j, k = model.position(first), model.position(second)

    def kernel(system: System, cycles: Floats) -> Floats:
        ar, sigma = rescaled(system.ar, system.sigma, system.scales)
        rows = transfer_rows(ar, cycles, [j, k]) @ np.linalg.cholesky(sigma)[..., None, :, :]
        cross = (rows[..., 0, :] * rows[..., 1, :].conj()).sum(axis=-1)
        return np.asarray(np.abs(cross) ** 2 / (np.abs(rows) ** 2).sum(axis=-1).prod(axis=-1))

    name = f"coherency of {model.labels[j]} and {model.labels[k]}"
    fields = {"name": name, "kind": "coherency", "y_unit": "squared", "channel": k}
    conditions = Conditions(model, mask, draws, progress)
    return _warning_of_missed_peak(
        along_frequency(conditions, kernel, frequencies, band, slice(1), **fields)
    )


@self_comment(1)
def frequency_response(
    model: ARModel,
    source: Channel,
    target: Channel,
    *,
    band: Band | None = None,
    frequencies: Floats | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """|H_jk A_kk|: the target's amplitude for a sine wave in the source (monograph, equation 57).

    Parameters
    ----------
    model, source, target
        The model, and the channels k and j by label or position. The source may be an input's
        label, and then the gain is |sum over lags m of H_j B_m exp(-2 pi i f dt m)|.
    band, frequencies, mask, draws, progress
        As for `spectrum`.

    Returns
    -------
    Curve
        The gain, with each channel in its standard deviations; from an input, in the data's units.

    Examples
    --------
    >>> ardock.frequency_response(model, "rate", "growth", band=(0, 0.5))
    <Curve: frequency response from rate to growth, 81 points from 0 to 0.5>
    """
    sources = (*model.labels, *input_labels(model))
    k, j = channel_position(sources, source), model.position(target)

    def kernel(system: System, cycles: Floats) -> Floats:
        ar, _ = rescaled(system.ar, system.sigma, system.scales)
        row = transfer_rows(ar, cycles, [j])[..., 0, :]
        if k < model.channels:
            own = 1 - ar[..., k, k] @ phasors(cycles, ar.shape[-3]).T
            return np.asarray(np.abs(row[..., k] * own))
        assert model.data and system.regressor_weights is not None
        one, scales = model.data.inputs[k - model.channels], system.scales[..., None, :]
        weights = system.regressor_weights[..., input_columns(model.data)[k - model.channels], :]
        drive = np.exp(-2j * np.pi * np.outer(cycles, one.lags)) @ (weights / scales / one.scale)
        return np.asarray(np.abs((row * drive).sum(axis=-1)) * scales[..., j])

    name = f"frequency response from {sources[k]} to {model.labels[j]}"
    unit = scale_name(model) if k < model.channels else "the data's units"
    fields = {"name": name, "kind": "frequency", "y_unit": f"gain, in {unit}"}
    conditions = Conditions(model, mask, draws, progress)
    found = along_frequency(conditions, kernel, frequencies, band, slice(1), channel=j, **fields)
    return _warning_of_missed_peak(found)
