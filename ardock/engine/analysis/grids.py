"""Curves along frequency: the 81 points of a record, and further ones so that no peak is missed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ardock.engine.analysis.conditions import ON_THE_CIRCLE, Conditions, System
from ardock.engine.analysis.curves import Curve
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.model.ar_model import ARModel

POINTS = 81
Band = tuple[float, float]
# The distances of further points from a resonance, in its half widths. They spread as it flattens.
_FLANKS = np.sinh(0.5 * np.arange(1, 40))
_SHARPEST = 8  # the resonances that get those points
# Each local maximum above this share of the highest is located by a parabola, so many times over.
_HIGH_SHARE, _REFINEMENTS = 0.9, 2
# A peak is missed if it is this many times as high as any point of the even grid.
_MISSED = 2


def _frequencies(given: Any, what: str) -> Floats:
    try:
        numbers = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.ndim > 1 or not numbers.size:
        raise InputError(f"The {what} must be a list of numbers, in cycles per time unit.")
    return numbers


def frequency_grid(model: ARModel, band: Band | None = None) -> Floats:
    """81 frequencies in cycles per time unit, both ends of the band included."""
    ends = np.array([0, model.nyquist]) if band is None else _frequencies(band, "band")
    # The limit is shown to six digits, and must be accepted as shown.
    if len(ends) != 2 or not 0 <= ends[0] < ends[1] <= model.nyquist * (1 + 1e-5):
        raise InputError(
            f"The band {' to '.join(f'{end:g}' for end in ends)} is not possible. Give low then "
            f"high, within 0 to {model.nyquist:g} cycles per {model.unit}."
        )
    return np.linspace(ends[0], min(ends[1], model.nyquist), POINTS)


def _at_poles(model: ARModel, grid: Floats) -> Bools:
    """Where a root lies on the unit circle, so that what is computed there is only rounding."""
    roots = model.roots[np.abs(1 - np.abs(model.roots)) < ON_THE_CIRCLE]
    distances = np.abs(np.exp(2j * np.pi * model.sampling * grid)[:, None] - roots)
    return np.asarray((distances < 2 * ON_THE_CIRCLE).any(axis=1))


def _resonances(conditions: Conditions, grid: Floats) -> Floats:
    """The frequencies that trace the peaks which are narrower than the grid."""
    roots = np.union1d(conditions.model.roots, conditions.masked.roots)
    roots = roots[(roots.imag >= 0) & (np.abs(1 - np.abs(roots)) >= ON_THE_CIRCLE)]
    scale, spacing = conditions.model.nyquist / np.pi, grid[1] - grid[0]
    centres, widths = np.abs(np.angle(roots)) * scale, np.abs(1 - np.abs(roots)) * scale
    sharp = (widths < 2 * spacing) & (centres > grid[0] - spacing) & (centres < grid[-1] + spacing)
    points = [centres[sharp]]
    for k in np.flatnonzero(sharp)[np.argsort(widths[sharp], kind="stable")[:_SHARPEST]]:
        offsets = widths[k] * _FLANKS
        offsets = offsets[(offsets < 2 * spacing) & (2 * widths[k] < spacing)]
        points += [centres[k] - offsets, centres[k] + offsets]
    return np.concatenate(points)


def _vertices(x: Floats, y: Floats) -> Floats:
    """Where the high local maxima of curves lie. Near a resonance, 1 / y is a parabola."""
    middle = y[:, 1:-1]
    high = middle > _HIGH_SHARE * np.fmax.reduce(y, axis=1, keepdims=True)
    rows, left = np.nonzero(high & (middle > y[:, :-2] * (1 + 1e-12)) & (middle >= y[:, 2:]))
    with np.errstate(all="ignore"):
        rates = np.diff(1 / y) / np.diff(x)
        before, after = rates[rows, left], rates[rows, left + 1]
        return (x[left] + x[left + 1] + (x[left + 2] - x[left]) * before / (before - after)) / 2


def _with_points(curve: Curve, conditions: Conditions, kernel: Any, points: Floats) -> Curve:
    """The curve with those further points that lie within it, and are new."""
    x, points = curve.x, np.unique(points)
    points = points[(points > x[0]) & (points < x[-1])]
    place, near = np.searchsorted(x, points), 1e-9 * (x[-1] - x[0])
    gaps = [points - x[place - 1], x[place] - points, np.diff(points, prepend=-np.inf)]
    new = np.min(gaps, axis=0) > near
    if not new.any():
        return curve
    y, unmasked = conditions.values(partial(kernel, cycles=points[new] * conditions.model.sampling))
    if curve.unmasked is not None and unmasked is not None:
        unmasked = np.insert(curve.unmasked, place[new], unmasked, axis=-1)
    x, y = np.insert(x, place[new], points[new]), np.insert(curve.y, place[new], y, axis=-1)
    return replace(curve, x=x, y=y, unmasked=unmasked)


def _refined(curve: Curve, conditions: Conditions, kernel: Any, peaked: slice) -> Curve:
    fine = replace(curve, lower=None, upper=None)
    fine = _with_points(fine, conditions, kernel, _resonances(conditions, curve.x))
    for _ in range(_REFINEMENTS):
        stack = fine.y.reshape(-1, len(fine.x))[peaked]
        fine = _with_points(fine, conditions, kernel, _vertices(fine.x, stack))
    return fine


def _meaningless(model: ARModel) -> str:
    which = "masked model" if model.stable else "model"
    text = f"The {which} is not stationary: this has no physical meaning."
    if model.stable or model.data is None:
        return text
    remedy = either(prompt="Type transform diff, and refit", python="Fit ardock.differenced data")
    return f"{text} {remedy}."


def along_frequency(
    conditions: Conditions,
    kernel: Callable[[System, Floats], Floats],
    frequencies: Floats | None,
    band: Band | None,
    peaked: slice = slice(None),
    **fields: Any,
) -> Curve:
    """A kernel of `cycles` per step, at these frequencies or else across the band.

    `peaked` are the curves of a stack whose highest points are sought.
    """
    model = conditions.model
    if frequencies is not None and band is not None:
        raise InputError("Both frequencies and a band are given. Give one of them.")
    grid = (
        frequency_grid(model, band)
        if frequencies is None
        else _frequencies(frequencies, "frequencies")
    )
    if not np.isfinite(grid).all():
        raise InputError("A frequency is not finite. Give numbers, in cycles per time unit.")
    doubts = conditions.shocks.doubts if conditions.shocks else ()
    if not conditions.has_spectrum:
        doubts += (_meaningless(model),)
    curve = conditions.curve(
        x=grid,
        kernel=lambda system: kernel(system, grid * model.sampling),
        x_unit=f"cycles per {model.unit}",
        doubts=doubts,
        **fields,
    )
    for values in (curve.y, curve.lower, curve.upper, curve.unmasked):
        if values is not None:
            source = model if values is curve.unmasked else conditions.masked
            values[..., _at_poles(source, grid)] = np.nan
    if frequencies is not None:
        return curve
    return replace(curve, fine=_refined(curve, conditions, kernel, peaked))


def missed_peak(curve: Curve) -> tuple[str, ...]:
    """The caveat for a caller who would take the greatest of `y`. A graph draws `fine` instead."""
    top, seen = np.fmax.reduce(np.ravel(curve.peak.y)), np.fmax.reduce(curve.y, axis=None)
    if not top > _MISSED * seen > 0:
        return ()
    text = f"The {len(curve.x)} points miss a peak {top / seen:.3g} times as high as they reach."
    return tuple(filter(None, [either(prompt="", python=f"{text} See .peak and .fine.")]))
