"""The tests for unit roots and long-run relations, with their verdict."""

from ardock.display.view import (
    Columns,
    Fields,
    Note,
    Part,
    Table,
    View,
    caveats,
    fixed,
    p_value,
    view_of,
)
from ardock.engine.analysis.unit_roots import UnitRoots
from ardock.engine.core.errors import either
from ardock.engine.core.wording import counted

_BY_CHANNEL = ("adf", "adf_critical", "adf_p_value")
_BY_RANK = (
    "trace",
    "trace_critical",
    "trace_p_value",
    "level_trace",
    "level_critical",
    "level_p_value",
)


def _cells(found: UnitRoots, names: tuple[str, ...], k: int) -> list[str]:
    return [(p_value if "p_value" in name else fixed)(getattr(found, name)[k]) for name in names]


def _verdicts(found: UnitRoots) -> list[Note]:
    wandering, rank, channels = found.wandering, found.rank, len(found.labels)
    alone = (
        f"No channel wanders: each returns to its {'trend' if 'trend' in found.beside else 'mean'}."
    )
    if wandering:
        who = "Every channel" if len(wandering) == channels > 1 else ", ".join(wandering)
        alone = f"{who} may wander: a unit root is not rejected."
        alone += "" if "trend" in found.beside else " A steady trend would look alike."
    verdicts = [alone]
    differences = either(prompt="transform diff", python="ardock.differenced")
    if channels == 1 or rank is None:
        verdicts += [f"Try {differences}, or a linear mean."] if wandering else []
    elif rank == channels:
        verdicts.append("Taken together the channels are stationary, so fit them as they are.")
    else:
        answer = either(
            prompt=f"give the max AR order as: {found.order} fixed rank {rank}",
            python=f'use fit(data, {found.order}, criterion="fixed", rank={rank}).',
        )
        verdicts.append(
            f"Rank {rank}: {counted(rank, 'long-run relation')} and "
            f"{counted(channels - rank, 'unit root')}. To fit that, {answer}"
        )
    notes = [Note(text, "finding") for text in verdicts]
    if rank is not None and channels > 1:
        if rank < channels - len(wandering) or (wandering and rank == channels):
            notes.append(Note("The two tests disagree, so the record does not settle the matter."))
        elif 0 < len(wandering) < channels:
            notes.append(Note("A channel that does not wander counts as a relation by itself."))
    return notes


@view_of.register
def unit_roots(found: UnitRoots) -> View:
    labels, places = found.labels, range(len(found.labels))
    verdicts = ["may wander" if label in found.wandering else "stationary" for label in labels]
    lags = counted(found.order - 1, "lagged difference")
    parts: list[Part] = [
        Table(
            f"Dickey-Fuller, with {lags} and {found.beside}",
            ["channel", "t", "5% value", "p", "verdict"],
            [[labels[k], *_cells(found, _BY_CHANNEL, k), verdicts[k]] for k in places],
        )
    ]
    if found.rank is not None and len(labels) > 1:
        header = ["with drift", "5% value", "p", "without", "5% value", "p"]
        rows = [
            [f"{k}{' *' if k == found.rank else ''}", *_cells(found, _BY_RANK, k)] for k in places
        ]
        title = "Johansen's trace: a rank falls if both p are below 0.05 (* stands first)"
        parts.append(Table(title, ["rank", *header], rows))
    parts += [*_verdicts(found), *caveats(found)]
    fields = {name: getattr(found, name) for name in (*_BY_CHANNEL, *_BY_RANK)}
    record: Fields = {"kind": "unitroot", "channels": labels, "order": found.order, **fields}

    def columns() -> Columns:
        tests = {
            "Dickey-Fuller": _BY_CHANNEL,
            "trace with drift": _BY_RANK[:3],
            "trace without drift": _BY_RANK[3:],
        }
        numbers = [
            (title, [value for names in tests.values() for value in fields[names[k]]])
            for k, title in enumerate(("statistic", "critical", "p_value"))
        ]
        subjects = [*labels, *[f"rank {k}" for k in places] * 2]
        return [("test", [test for test in tests for _ in places]), ("of", subjects), *numbers]

    return View(
        "Unit roots", parts, record | {"rank": found.rank, "beside": found.beside}, columns, keys=2
    )
