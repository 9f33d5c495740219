"""Experiments in frequency, with A(f) = I - sum A_m exp(-2 pi i f dt m) and H(f) its inverse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ardock.engine.analysis.blocks import block_slices
from ardock.engine.analysis.curves import Curve, trace
from ardock.engine.core.arrays import Bools, Complexes, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import rescaled
from ardock.engine.numerics.frequency import operator, phasors, solved

POINTS = 81


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A channel's power, with Sigma in blocks and in full, and each block's share of the former."""

    power: Curve
    full: Curve
    contribution: Curve  # [block, frequency]
    boundaries: tuple[int, ...]


def frequency_grid(model: ARModel, band: tuple[float, float] | None = None) -> Floats:
    """81 frequencies in cycles per time unit, both ends of the band included."""
    low, high = band or (0.0, model.nyquist)
    # The limit is shown to six digits, and must be accepted as shown.
    if not 0 <= low < high <= model.nyquist * (1 + 1e-5):
        raise InputError(
            f"The band {low:g} to {high:g} is not possible. Give low then high, within 0 to "
            f"{model.nyquist:g} cycles per {model.unit}."
        )
    return np.linspace(low, min(high, model.nyquist), POINTS)


def peak_grid(model: ARModel, grid: Floats, mask: Bools | None = None) -> Floats:
    """A finer grid that also holds the model's resonances, so that no narrow peak is missed."""
    roots = np.concatenate([model.roots, model.masked(mask).roots])
    peaks = np.angle(roots[np.abs(roots) > 0.95]) / np.pi * model.nyquist
    inside = peaks[(peaks > grid[0]) & (peaks < grid[-1])]
    return np.union1d(np.linspace(grid[0], grid[-1], 2 * len(grid) - 1), inside)


def _transfer_rows(ar: Floats, cycles: Floats, rows: list[int]) -> Complexes:
    """[..., frequency, row, source]: some rows of H(f)."""
    return solved(operator(ar, cycles).mT, np.eye(ar.shape[-1])[:, rows]).mT


def grid_of(model: ARModel, frequencies: Floats | None) -> tuple[Floats, Floats]:
    """(cycles per time unit, cycles per step), for the whole band unless given."""
    grid = frequency_grid(model) if frequencies is None else np.asarray(frequencies, dtype=float)
    return grid, grid * model.sampling


@self_comment(1)
def spectrum(
    model: ARModel,
    channel: Channel,
    *,
    frequencies: Floats | None = None,
    boundaries: Sequence[int] | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Spectrum:
    """P(f) = dt H Sigma H*, and the share of it that stems from each block of innovations.

    `boundaries` are the blocks' last channels, counted from 1; by default each channel is a block.
    """
    k, (grid, cycles) = model.position(channel), grid_of(model, frequencies)
    blocks = block_slices(model.channels, boundaries)

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        ar, sigma = rescaled(ar, sigma, scales)
        row = _transfer_rows(ar, cycles, [k])[..., 0, :]

        def power(block: slice) -> Floats:
            root = np.linalg.cholesky(sigma[..., block, block])
            return np.asarray((np.abs(row[..., block] @ root) ** 2).sum(axis=-1))

        parts = np.stack([power(block) for block in blocks], axis=-2)
        total = parts.sum(axis=-2, keepdims=True)
        both = np.concatenate([total, power(slice(None))[..., None, :]], axis=-2)
        units = model.sampling * scales[..., k, None, None] ** 2
        return np.concatenate([both * units, parts / total], axis=-2)

    label = model.labels[k]
    stack = trace("", grid, kernel, model, mask, draws, progress)
    return Spectrum(
        stack.part(f"power spectrum of {label}", 0),
        stack.part(f"power spectrum of {label} with the full covariance", 1),
        stack.part(f"relative power contribution to {label}", slice(2, None)),
        tuple(block.stop for block in blocks),
    )


@self_comment(1)
def coherency(
    model: ARModel,
    first: Channel,
    second: Channel,
    *,
    frequencies: Floats | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """|P_jk|^2 / (P_jj P_kk), the squared correlation of two channels at each frequency."""
    j, k = model.position(first), model.position(second)
    grid, cycles = grid_of(model, frequencies)

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        ar, sigma = rescaled(ar, sigma, scales)
        rows = _transfer_rows(ar, cycles, [j, k]) @ np.linalg.cholesky(sigma)[..., None, :, :]
        cross = (rows[..., 0, :] * rows[..., 1, :].conj()).sum(axis=-1)
        return np.asarray(np.abs(cross) ** 2 / (np.abs(rows) ** 2).sum(axis=-1).prod(axis=-1))

    name = f"coherency of {model.labels[j]} and {model.labels[k]}"
    return trace(name, grid, kernel, model, mask, draws, progress)


@self_comment(1)
def frequency_response(
    model: ARModel,
    source: Channel,
    target: Channel,
    *,
    frequencies: Floats | None = None,
    mask: Bools | None = None,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> Curve:
    """|H_jk A_kk|: the target's amplitude for a sine wave in the source, in standard deviations."""
    k, j = model.position(source), model.position(target)
    grid, cycles = grid_of(model, frequencies)

    def kernel(ar: Floats, sigma: Floats, scales: Floats) -> Floats:
        ar, _ = rescaled(ar, sigma, scales)
        own = 1 - ar[..., k, k] @ phasors(cycles, ar.shape[-3]).T
        return np.asarray(np.abs(_transfer_rows(ar, cycles, [j])[..., 0, k] * own))

    name = f"frequency response from {model.labels[k]} to {model.labels[j]}"
    return trace(name, grid, kernel, model, mask, draws, progress)
