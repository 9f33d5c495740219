"""3-D arrays and the objects of MNE and xarray, given to the library."""

from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ardock
from tests.files.making import assert_holds, noted, warnings

CUBE = np.random.default_rng(2).normal(size=(4, 50, 2))  # trial, row, channel
STACKED = CUBE.reshape(-1, 2)
STARTS = (0, 50, 100, 150)
HOURS = pd.date_range("2021-05-03", periods=50, freq="h")


@pytest.mark.parametrize("cube", [CUBE, CUBE.transpose(0, 2, 1)])
def test_a_3d_array_is_trials(cube):
    recording = ardock.as_recording(cube)
    assert_holds(recording, STACKED, ("x1", "x2"))
    assert (recording.trial_starts, recording.caveats) == (STARTS, ())
    np.testing.assert_array_equal(ardock.fit(cube, 2).aic, ardock.fit(list(CUBE), 2).aic)


def test_an_array_whose_first_axis_is_the_longest_is_doubted():
    assert "50 trials of 20 rows" in warnings(ardock.as_recording(np.ones((50, 2, 20))))


def test_a_cell_array_is_trials():
    cells = np.empty((1, 2), object)
    cells[0] = [CUBE[0].T, CUBE[1, :30].T]
    recording = ardock.as_recording(cells)
    assert_holds(recording, STACKED[:80], ("x1", "x2"))
    assert recording.trial_starts == (0, 50)


def raw():
    info = mne.create_info(["a", "b", "STI"], 10, ["eeg", "eeg", "stim"])
    made = mne.io.RawArray([*STACKED.T, np.zeros(200)], info, first_samp=20, verbose="error")
    return made.set_meas_date(datetime(2021, 5, 3, tzinfo=UTC))


def test_raw():
    recording = ardock.as_recording(raw(), unit="ms")
    assert_holds(recording, STACKED)
    assert (recording.sampling, recording.stamp(0)) == (100, "2021-05-03 00:00:02")
    assert noted(recording, "skipped: STI")


def test_raw_with_bad_stretches_and_channels_and_a_join():
    first = raw().set_annotations(mne.Annotations([1], [0.5], ["BAD_blink"]))
    first.info["bads"] = ["b"]
    second = raw()
    second.info["bads"] = ["b"]
    recording = ardock.as_recording(mne.concatenate_raws([first, second], verbose="error"))
    expected = np.vstack([STACKED, STACKED])
    expected[10:15] = np.nan
    assert_holds(recording, expected)
    assert (recording.trial_starts, "b: marked as bad" in warnings(recording)) == ((0, 200), True)


def test_epochs_and_a_list_of_raws():
    epochs = mne.make_fixed_length_epochs(raw(), 5, verbose="error")
    recording = ardock.as_recording(epochs)
    assert_holds(recording, STACKED)
    assert (recording.trial_starts, recording.sampling, recording.unit) == (STARTS, 0.1, "sec")
    assert ardock.as_recording([raw(), raw()]).trial_starts == (0, 200)
    with pytest.raises(ardock.InputError, match="Info is no recording"):
        ardock.as_recording(epochs.info)


def test_a_dataset_with_stations():
    variables = {"wind": ("time", CUBE[1, :, 0]), "temp": (("site", "time"), CUBE[0].T)}
    data = xr.Dataset(variables | {"height": ("site", [3, 9])}, {"time": HOURS, "site": ["a", "b"]})
    recording = ardock.as_recording(data.isel(time=slice(None, None, -1)))
    assert_holds(recording, np.c_[CUBE[1, :, 0], CUBE[0]], ("wind", "temp a", "temp b"))
    assert (recording.unit, noted(recording, "height")) == ("hour", True)


def test_a_data_array_of_trials():
    time = ("time", np.arange(50, dtype="f4") / 10, {"units": "s"})
    array = xr.DataArray(CUBE, {"time": time, "channel": ["a", "b"]}, ("trial", "time", "channel"))
    recording = ardock.as_recording(array.transpose("channel", "time", "trial"))
    assert_holds(recording, STACKED)
    assert (recording.trial_starts, recording.unit) == (STARTS, "sec")
    assert recording.sampling == pytest.approx(0.1, rel=2**-23)


def test_escapes_in_labels_stay_text():
    data = ardock.as_recording(STACKED, labels=["a\x1b[2J", "b\n"], unit="\x9b")
    model = ardock.fit(data, 1)
    for result in (data, ardock.forecast(model, 3), ardock.shocks(model)):
        assert repr(result).isprintable()
        assert r"a\x1b[2J" in repr(result)
