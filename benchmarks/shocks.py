"""What the mean over orders costs: against a plain P at 10 channels, and against a fit at 64."""

import io
from dataclasses import replace

import numpy as np

import ardock
from ardock.display.terminal import Screen
from ardock.display.view import view_of
from ardock.display.views import spectrum  # noqa: F401 (it registers the view)
from benchmarks.timing import Row, bare_fit, in_turn, require, timed
from tests.engine.systems import eeg, fixed, random_system, values_of


def _seconds(model, method, shown):
    """`shocks METHOD` and then `P`, with the screen drawn if `shown`."""
    # A copy has no shocks stored. Its roots are found, as they are once a fit has been shown.
    fresh = replace(model)
    view_of(ardock.spectrum(fresh, 0))

    def work():
        found = ardock.spectrum(fresh, 0, shocks=ardock.shocks(fresh, method))
        if shown:
            Screen(False, io.StringIO()).show(view_of(found).parts)
        return found.contribution.y

    seconds, shares = timed(work, repeats=1)
    require(np.allclose(shares.sum(axis=0), 1), "the shares do not sum to 1")
    return seconds


def _row(work, seconds, goal=None):
    ours, base = seconds
    measured = f"{ours / base:.2g} ({ours:.3g} s against {base:.3g} s)"
    return (
        Row(work, measured, f"at most {goal}", ours <= goal * base) if goal else Row(work, measured)
    )


def run() -> list[Row]:
    small, values = fixed(values_of(random_system(10, 5), 5_000), 5), eeg()
    large = fixed(values, 10)

    def against_plain(shown):
        return in_turn(
            lambda: _seconds(small, "average", shown), lambda: _seconds(small, "blocks", shown), 9
        )

    against_fit = in_turn(
        lambda: _seconds(large, "average", True),
        lambda: timed(lambda: bare_fit(values, 10), 1)[0],
        3,
    )
    return [
        _row("`shocks average` and `P`, 10 channels, in plain `P`s", against_plain(True), 2),
        _row("The same without drawing", against_plain(False)),
        _row("`shocks average` and `P`, simulated EEG, 50,000 x 64, in fits", against_fit, 10),
    ]
