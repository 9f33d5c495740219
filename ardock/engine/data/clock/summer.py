"""Changes to and from summer time, in local times that do not give their zone."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import pairwise, product
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ardock.engine.core.arrays import Ints
from ardock.engine.data.clock.moments import DAY, SECOND

HOUR = 3600 * SECOND
# One zone for each widely used rule, as the local clock shows it.
_ZONES = (
    *("Europe/Berlin", "America/New_York", "Europe/London", "Europe/Helsinki", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Sao_Paulo", "America/Santiago", "America/Mexico_City"),
    "Asia/Jerusalem",
)
_CHANCE = 0.005  # where more steps than this are uneven, one missing hour shows nothing


def without_changes(local: Ints) -> tuple[Ints, int]:
    """(the times on the first row's clock, how many changes that undoes).

    A zone's changes are followed only if they leave fewer uneven steps than before.
    """
    ordered = np.sort(local)
    steps = np.diff(ordered)
    usual = int(np.median(steps[steps > 0])) if steps.any() else DAY
    odd = ordered[1:][np.abs(steps - usual) > usual / 4]
    if not SECOND <= usual <= 3 * HOUR or not len(odd) or np.ptp(local) > 200 * 365 * DAY:
        return local, 0
    first, last = (int(moment // (365.2425 * DAY)) + 1970 for moment in ordered[[0, -1]])
    years = range(max(first - 1, 1950), min(last + 2, 2100))
    best, fewest = (local, 0), len(odd)
    # Meters stamp an interval with its end, so their changes show one row later.
    for zone, delay in product(_ZONES, (0, usual)):
        changes = [(hour + delay, ahead) for year in years for hour, ahead in _changes(zone, year)]
        changes = [
            (hour, ahead) for hour, ahead in changes if ordered[0] - HOUR < hour <= ordered[-1]
        ]
        near = [
            np.searchsorted(odd, [hour - usual, hour + HOUR + usual + 1]) for hour, _ in changes
        ]
        steady = _steady(local, changes, usual) if any(map(np.ptp, near)) else None
        if steady is not None:
            uneven = np.count_nonzero(np.abs(np.diff(np.sort(steady)) - usual) > usual / 4)
            sure = not all(ahead for _, ahead in changes) or uneven <= _CHANCE * len(local)
            if uneven < fewest and sure:
                best, fewest = (steady, len(changes)), int(uneven)
    return best


def _steady(local: Ints, changes: list[tuple[int, bool]], usual: int) -> Ints | None:
    """None if a row has a time that the clock never showed."""
    steady = local.copy()
    for hour, ahead in changes:
        inside = np.flatnonzero((local >= hour) & (local < hour + HOUR))
        if ahead and len(inside):
            return None
        steady[local >= hour + HOUR] += -HOUR if ahead else HOUR
        steps = np.diff(local[inside])
        # The second time round follows the first, unless the rows were sorted into pairs.
        again = np.cumsum(steps < 0) > 0 if (steps < 0).any() else steps < min(usual, HOUR) / 2
        steady[inside[1:][again]] += HOUR
    return steady


@cache
def _changes(zone: str, year: int) -> list[tuple[int, bool]]:
    """(the start of the local hour that is skipped or repeated, whether the clock goes ahead)."""
    found = []
    with suppress(ZoneInfoNotFoundError):
        rules, start = ZoneInfo(zone), datetime(year, 1, 1, tzinfo=UTC)

        def offset(hours: int) -> int:
            moment = (start + timedelta(hours=hours)).astimezone(rules)
            return (moment.utcoffset() or timedelta()) // timedelta(hours=1)

        for early, late in pairwise(range(0, 366 * 24, 168)):
            if offset(early) != offset(late):
                hour = next(h for h in range(early, late + 1) if offset(h) == offset(late))
                local = hour + min(offset(early), offset(late))
                found.append(
                    (int(start.timestamp()) * SECOND + local * HOUR, offset(late) > offset(early))
                )
    return found
