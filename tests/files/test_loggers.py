"""Made-up files in the manners of loggers and agencies, which must all give the same values."""

import numpy as np
import pandas as pd
import pytest

from tests.files.making import assert_holds, noted, read, refusal, seconds, warnings, workbook

COUNT = 120
LONG = np.random.default_rng(3).normal(10, 3, (COUNT, 2)).round(2)
HOUR, DAY, MONTH, YEAR = 3600, 86400, 2629800, 31557600
K = np.arange(COUNT)


def body(template, times=K, values=LONG):
    lines = (
        template.format(t=t, a=a, b=b) for t, (a, b) in zip(times, values.tolist(), strict=True)
    )
    return [f"{line}\n" for line in lines]


def at(every, start="2021-12-30", **more):
    return pd.date_range(start, periods=COUNT, freq=every, **more)


def ending(every, spelling, scale=1):
    """Dates with the hour that ends each row, from 1 to 24."""
    return [f"{t:{spelling}},{(t.hour + 1) * scale}" for t in at(every)]


HOURS, MINUTES, MONTHS = at("h"), at("min", "2021-01-03 23:00"), at("MS", "1995-01-01")
# (the lines above the data, the rows, seconds between rows)
CLOCKS = {
    "two-digit years": (
        "YY MM DD hh a b",
        body("{t:%y %m %d %H} {a} {b}", at("h", "1999-12-30")),
        HOUR,
    ),
    "satellite": ("YEAR,MO,DY,HR,a,b", body("{t:%Y,%m,%d,%H},{a},{b}", HOURS), HOUR),
    "minutes past": ("#YY MM DD hh mm a b", body("{t:%Y %m %d %H} 50 {a} {b}", HOURS), HOUR),
    "German": ("Tag;Monat;Jahr;Stunde;a;b", body("{t:%d;%m;%Y;%H};{a};{b}", HOURS), HOUR),
    "unknown names": ("rok,mies,dzien,godz,a,b", body("{t:%Y,%m,%d,%H},{a},{b}", HOURS), HOUR),
    "day first": ("D,M,Y,a,b", body("{t:%d,%m,%Y},{a},{b}", at("D")), DAY),
    "fields last": ("a,b,y,m,d", body("{a},{b},{t:%Y,%m,%d}", at("D")), DAY),
    "day of year, hhmm": ("year,doy,hhmm,a,b", body("{t:%Y,%j,%H%M},{a},{b}", at("30min")), 1800),
    "decimal hours": (
        "Year,DoY,Hour,a,b",
        body("{t},{a},{b}", [f"{t:%Y,%j},{t.hour + t.minute / 60}" for t in at("30min")]),
        1800,
    ),
    "no year": ("month,day,hour,a,b", body("{t:%m,%d,%H},{a},{b}", HOURS), HOUR),
    "clock in fields": (
        "hour,min,sec,a,b",
        body("{t:%H,%M,%S},{a},{b}", at("2s", "2021-01-01 23:58")),
        2,
    ),
    "hours to 24": ("Date,HE,a,b", body("{t},{a},{b}", ending("h", "%F")), HOUR),
    "hours to 2400": ("DATUM,UUR,a,b", body("{t},{a},{b}", ending("h", "%Y%m%d", 100)), HOUR),
    "half-hours": (
        "day,SP,a,b",
        body("{t},{a},{b}", [f"{t:%F},{k % 48 + 1}" for k, t in enumerate(at("30min"))]),
        1800,
    ),
    "digits to the hour": ("MESS_DATUM;a;b", body("{t:%Y%m%d%H};{a};{b}", HOURS), HOUR),
    "digits to the minute": ("a,b,TS_START", body("{a},{b},{t:%Y%m%d%H%M}", MINUTES), 60),
    "digits and a clock": ("<DATE>,<TIME>,a,b", body("{t:%Y%m%d,%H%M%S},{a},{b}", MINUTES), 60),
    "digits and text": ("day,clock,a,b", body("{t:%Y%m%d,%H:%M},{a},{b}", MINUTES), 60),
    "hour after a colon": ("time,a,b", body("{t:%Y%m%d:%H%M},{a},{b}", HOURS), HOUR),
    "file-name times": ("when,a,b", body("{t:%Y-%m-%d_%H-%M-%S},{a},{b}", MINUTES), 60),
    "Unix, any name": ("a,b,rx", body("{a},{b},{t}", 1_700_000_000 + 5 * K), 5),
    "Unix milliseconds": ("ts,a,b", body("{t},{a},{b}", 1_700_000_000_000 + 20 * K), 0.02),
    "Unix nanoseconds": (
        "#timestamp [ns],a,b",
        body("{t},{a},{b}", 14 * 10**17 + 5_000_000 * K),
        0.005,
    ),
    "seconds and nanoseconds": (
        "secs,nsecs,a,b",
        body(
            "{t[0]},{t[1]},{a},{b}", [divmod(17 * 10**17 + 10**8 * k, 10**9) for k in range(COUNT)]
        ),
        0.1,
    ),
    "microseconds since boot": ("TimeUS,a,b", body("{t},{a},{b}", 81_234_567 + 2500 * K), 0.0025),
    "256 Hz": ("Timestamp,a,b", body("{t:.3f},{a},{b}", 1.6e9 + K / 256), 1 / 256),
    "MATLAB days": ("datenum,a,b", body("{t:.8f},{a},{b}", 738_000 + K / 24), HOUR),
    "spreadsheet days": ("Time,a,b", body("{t:.8f},{a},{b}", 44_200 + K / 144), 600),
    "oscilloscope": (
        "x-axis,a,b\nsecond,Volt,Volt",
        body("{t:.6E},{a},{b}", (K - 60) * 2e-6),
        2e-6,
    ),
    "intervals": ("MTU,a,b", body("{t:%d.%m.%Y %H:%M - %d.%m.%Y %H:59},{a},{b}", HOURS), HOUR),
    "milliseconds after a colon": ("Time;a;b", body("10:00:00:{t:03};{a};{b}", 8 * K), 0.008),
    ".NET": ("Ticks,a,b", body("{t},{a},{b}", 637_556 * 10**12 + 10**6 * K), 0.1),
    "year and period": ("year,period,a,b", body("{t:%Y,M%m},{a},{b}", MONTHS), MONTH),
}
HEADERS = {
    "rate": ("# Sampling frequency (Hz): 512\na,b", body("{a},{b}"), 1 / 512),
    "rate in kHz": ("Filter frequency: 50 Hz\nSample rate: 2 kHz\n\na,b", body("{a},{b}"), 5e-4),
    "rate among keys": ("title:rest, sampling:128, chan:2\na,b", body("{a},{b}"), 1 / 128),
    "rate after a bare key": ("Sampling: 40 Hz\na,b", body("{a},{b}"), 0.025),
    "rate in a sentence": ("; sampled at 125 Hz\na b", body("{a} {b}"), 0.008),
    "a row of counts": ("x.acq\n5 msec/sample\na\tb\n120\t120", body("{a}\t{b}"), 0.005),
    "another's rate": ("ANALOG_FREQUENCY\t900\nFrame rate\t90\n\na\tb", body("{a}\t{b}"), 1 / 90),
    "short key": ("fs=100\na\tb", body("{a}\t{b}"), 0.01),
    "interval": ("Logging interval;10 min\n\na;b", body("{a};{b}"), 600),
    "interval as a clock": ("Sample interval: 00:15:00\na,b", body("{a},{b}"), 900),
    "start in months": ("<1960 M1>\na b", body("{a} {b}"), MONTH),
    "packet counter": (
        "// Update Rate: 100.0Hz\nPacketCounter\ta\tb",
        body("{t}\t{a}\t{b}", (65_500 + K) % 65_536),
        0.01,
    ),
    "counter to 128": (
        "sampling rate:128\nCOUNTER,a,b",
        body("{t},{a},{b}", (100 + K) % 129),
        1 / 128,
    ),
    "times without a unit": ("Rate: 50 Hz\ntime,a,b", body("{t},{a},{b}", 20 * K), 0.02),
    "codes": (
        "sasdate,a,b\nfactors,0,1\ntransform,5,2",
        body("{t:%m/%d/%Y},{a},{b}", MONTHS),
        MONTH,
    ),
    "codes below years": ("year,a,b\ntcode,5,2", body("{t},{a},{b}", 1900 + K), YEAR),
    "widths and types": (
        "# gauge\nagency\tdatetime\ta\tb\n5s\t20d\t14n\t14n",
        body("X\t{t:%F}\t{a}\t{b}", at("D")),
        DAY,
    ),
    "a series described at length": (
        "Title,a,b\nPreUnit,,\nUnit,%,%\nRelease date,10-05-2021,10-05-2021\nNext "
        "release,soon,soon\nNotes,,",
        body("{t:%Y %b},{a},{b}", MONTHS),
        MONTH,
    ),
    "four rows": (
        '"TOA5","site","CR1000","1","os","prog","2","table"\n"TIMESTAMP","RECORD","a","b"\n"TS","RN","degC","%"\n"","","Avg","Smp"',
        body('"{t[1]:%F %T}",{t[0]},{a},{b}', list(enumerate(MINUTES))),
        60,
    ),
    "LabVIEW with times": (
        "LabVIEW "
        "Measurement\t\nDate\t2021/05/03\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t120\t120\t\n"
        "Date\t2021/05/03\t2021/05/03\t\nX0\t0,0E+0\t0,0E+0\t\nDelta_X\t0,001\t0,001\t\n***End_of_Header***\t\t\t\nX_Value\ta\tb\tComment",
        [line.replace(".", ",") for line in body("{t:.6f}\t{a}\t{b}", K / 1000)],
        0.001,
    ),
    "oscilloscope settings": (
        "Model,X1\nRecord Length,120\nSample Interval,4e-07\nGain,1,1\n\nTIME,a,b",
        body("{t:.4e},{a},{b}", K * 4e-7),
        4e-7,
    ),
}


@pytest.mark.parametrize("case", CLOCKS | HEADERS)
def test_time_is_found(tmp_path, case):
    head, lines, interval = (CLOCKS | HEADERS)[case]
    recording = read(tmp_path, "".join([head, "\n", *lines]))
    assert_holds(recording, LONG)
    assert seconds(recording) == pytest.approx(interval, rel=1e-9)
    assert not warnings(recording)


@pytest.mark.parametrize("case", CLOCKS)
def test_time_never_runs_backwards(tmp_path, case):
    head, lines, interval = CLOCKS[case]
    recording = read(tmp_path, "".join([head, "\n", *lines[:70:-1], *lines[66::-1]]))
    assert_holds(recording, np.where(((K > 66) & (K < 71))[:, None], np.nan, LONG))
    assert seconds(recording) == pytest.approx(interval, rel=1e-9)


@pytest.mark.parametrize(
    ("template", "times", "interval"),
    [
        ("{t:%Y %m %d %H}", HOURS, HOUR),
        ("{t:%y %m %d %H %M}", MINUTES, 60),
        ("{t:%Y %j %m %d %H %M}", MINUTES, 60),
        ("{t:%m %d %Y}", at("D"), DAY),
        ("{t:%Y %m}", MONTHS, MONTH),
        ("{t:%Y %j %H%M}", at("10min"), 600),
        ("{t:%Y%m%d %H}", HOURS, HOUR),
        ("{t[0]} {t[1]}", [(1990 + k // 4, k % 4 + 1) for k in K], 3 * MONTH),
    ],
)
def test_fields_without_names(tmp_path, template, times, interval):
    recording = read(tmp_path, "".join(body(template + " {a} {b}", times)[::-1]))
    assert_holds(recording, LONG, ("x1", "x2"))
    assert seconds(recording) == interval


def test_whole_numbers_that_are_no_dates_stay_channels(tmp_path):
    answers = np.random.default_rng(0).integers(1, 6, (COUNT, 5))
    recording = read(tmp_path, "\n".join(" ".join(map(str, row)) for row in answers))
    assert np.array_equal(recording.values, answers)


def test_a_stated_start_dates_the_rows(tmp_path):
    head = "Start time: 2021-05-03 10:00:00\nInterval: 30 s\na,b\n"
    assert read(tmp_path, head + "".join(body("{a},{b}"))).stamp(3) == "2021-05-03 10:01:30"


def test_settings_beside_the_data(tmp_path):
    beside = ["Record Length,120", "Sample Interval,1e-3", "Source,CH1", "Units,V"] + [","] * COUNT
    lines = body("{t[0]},,{t[1]:.3f},{a},{b},", [(beside[k], k / 1000) for k in K])
    recording = read(tmp_path, "".join(lines))
    assert_holds(recording, LONG, ("x1", "x2"))
    assert recording.sampling == 0.001


GROUPED = {
    "markers": (
        "PathFileType\t4\t(X/Y/Z)\tx.trc\nDataRate\tCameraRate\tNumFrames\tUnits\n60\t60\t120\tmm\n"
        "Frame#\tTime\tHip\t\tToe\n\t\tX1\tY1\tX2\tY2\n",
        body("{t[0]}\t{t[1]:.5f}\t{a}\t{b}\t{b}\t{a}", [(k + 1, k / 60) for k in K]),
        ("Hip X1", "Hip Y1", "Toe X2", "Toe Y2"),
    ),
    "trajectories": (
        "Trajectories\n60\n,Hip,,Toe,,\nFrame,X,Y,X,Y\n,mm,mm,mm,mm",
        body("{t},{a},{b},{b},{a}", K + 1),
        ("Hip X", "Hip Y", "Toe X", "Toe Y"),
    ),
    "prices": (
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,",
        body("{t:%F},{a},{b},{b},{a}", at("B")),
        ("Close A", "Close B", "Open A", "Open B"),
    ),
}


@pytest.mark.parametrize("case", GROUPED)
def test_names_over_several_rows(tmp_path, case):
    head, lines, labels = GROUPED[case]
    assert_holds(read(tmp_path, "".join([head, "\n", *lines])), LONG[:, [0, 1, 1, 0]], labels)


def test_a_second_table_is_named_and_can_be_chosen(tmp_path):
    first = "Devices\n1000\nFrame,a,b\n" + "".join(body("{t},{a},{b}"))
    text = first + "\nTrajectories\n100\nFrame,c,d,e\n" + "".join(body("{t},{b},{a},{a}"))
    recording = read(tmp_path, text)
    assert_holds(recording, LONG)
    assert (recording.sampling, "header=" in warnings(recording)) == (0.001, True)
    second = read(tmp_path, text, header=COUNT + 7)
    assert_holds(second, LONG[:, [1, 0, 0]], "cde")
    assert second.sampling == 0.01


LONG_TABLES = {
    "by time": ("time,name,value", body("{t:%F},a,{a}\n{t:%F},b,{b}", MONTHS)),
    "by name": ("name,date,x", body("a,{t:%F},{a}", MONTHS) + body("b,{t:%F},{b}", MONTHS)),
    "newest first": (
        "name,year,x",
        body("a,{t},{a}", 1900 + K)[::-1] + body("b,{t},{b}", 1900 + K),
    ),
    "described": (
        "FREQ,AREA,Area name,TIME_PERIOD,OBS_VALUE,UNIT_MULT,STATUS",
        body("M,a,Aland,{t:%Y-%m},{a},3,A\nM,b,Bland,{t:%Y-%m},{b},6,E", MONTHS),
    ),
    "seconds": ("t,sensor,reading", body("{t},a,{a}\n{t},b,{b}", K / 10)),
    "polled in turn": (
        "time,tag,value",
        body("{t[0]},a,{a}\n{t[1]},b,{b}", [(k, k + 0.4) for k in K]),
    ),
    "year and period": (
        "id,year,period,value",
        body("a,{t:%Y,M%m},{a}", MONTHS) + body("b,{t:%Y,M%m},{b}", MONTHS) + ["b,1995,M13,1\n"],
    ),
    "place and position": (
        "date,site,lat,level",
        body("{t:%F},a,50.5,{a}\n{t:%F},b,51.5,{b}", MONTHS),
    ),
    "no header": ("", body("{t:%d/%m/%Y} a {a}\n{t:%d/%m/%Y} b {b}", at("D"))),
}


@pytest.mark.parametrize("case", LONG_TABLES)
def test_long_tables(tmp_path, case):
    head, lines = LONG_TABLES[case]
    recording = read(tmp_path, "".join([head, "\n", *lines]))
    assert_holds(recording, LONG)
    assert not warnings(recording)


def test_a_panel_by_station_number(tmp_path):
    lines = body("260,{t:%Y%m%d},{a},{b}", at("D")) + body("310,{t:%Y%m%d},{b},{a}", at("D"))
    text = "".join(["STN,YYYYMMDD,T,U\n", *lines])
    labels = ("STN 260 T", "STN 310 T", "STN 260 U", "STN 310 U")
    assert_holds(read(tmp_path, text), LONG[:, [0, 1, 1, 0]], labels)
    assert_holds(read(tmp_path, text, channels="T"), LONG, ("STN 260", "STN 310"))
    assert read(tmp_path, text, trial="STN").trial_starts == (0, COUNT)


def test_two_columns_name_the_channel(tmp_path):
    row = "{t:%F},N,in,{a}\n{t:%F},N,out,{b}\n{t:%F},S,in,{b}\n{t:%F},S,out,{a}"
    text = "date,area,flow,value\n" + "".join(body(row, MONTHS))
    assert_holds(read(tmp_path, text), LONG[:, [0, 1, 1, 0]], ("N in", "N out", "S in", "S out"))
    assert_holds(read(tmp_path, text, channels="S in,N in"), LONG[:, ::-1], ("S in", "N in"))


def across(lead, cells, separator=","):
    return separator.join([*lead, *map(str, cells)]) + "\n"


A, B = LONG.T
WIDE_TABLES = {
    "dates": across(["place", "lat"], at("D").strftime("%m/%d/%y"))
    + across(["a", "1.5"], A)
    + across(["b", "2.5"], B),
    "marked years": across(["name", "code"], [f"{y} [YR{y}]" for y in 1900 + K])
    + across(["a", "A1"], A)
    + across(["b", "B1"], B)
    + "\nSource: made up\n",
    "newest first, with flags": across(["geo\\time"], MONTHS.strftime("%YM%m ")[::-1], "\t")
    + across(["a"], [f"{x} p" for x in A[::-1]], "\t")
    + across(["b"], B[::-1], "\t"),
    "empty years": across(["name"], range(1895, 2025))
    + across(["a", *[".."] * 5], [*A, *[""] * 5])
    + across(["b", *[""] * 5], [*B, *[".."] * 5]),
    "names only": across(["a"], A) + across(["b"], B),
    "a row of times": across(["time"], K / 10) + across(["a"], A) + across(["b"], B),
    "a sheet": workbook(
        data=[["Made up"], [], ["", *MONTHS.to_pydatetime()], ["a", *A], ["b", *B]]
    ),
}


@pytest.mark.parametrize("case", WIDE_TABLES)
@pytest.mark.parametrize("layout", [None, "wide"])
def test_wide_tables(tmp_path, case, layout):
    recording = read(tmp_path, WIDE_TABLES[case], layout=layout)
    assert_holds(recording, LONG)
    assert not warnings(recording)


def test_years_by_months(tmp_path):
    text = across(["Year"], [*MONTHS[:12].strftime("%b"), "Annual"])
    text += "".join(across([str(1995 + k)], [*row, 1]) for k, row in enumerate(A.reshape(-1, 12)))
    recording = read(tmp_path, text)
    assert_holds(recording, LONG[:, :1], ["value"])
    assert (recording.stamp(13), read(tmp_path, text, layout="table").channels) == ("1996-02", 13)


TEXTS = {
    "every row starts with #": "colour,a,b\n" + "".join(body("#F{t},{a},{b}")),
    "the first row does": "tag,a,b\n#x" + "".join(body("n{t},{a},{b}")),
    "the last row does": "tag,a,b\n" + "".join(body("{t},{a},{b}", ["x"] * 119 + ["# of"])),
    "numbers in a broken cell": "note,a,b\n" + "".join(body('"was\n1,2,{t}\n\nend",{a},{b}')),
    "a broken name": 'a,b,"my\nnote"\n' + "".join(body("{a},{b},x")),
    "two broken cells": "a;u;v;b\n" + "".join(body('{a};"x\ny";"z\nw";{b}')),
}


@pytest.mark.parametrize("case", TEXTS)
def test_text_does_not_cost_rows(tmp_path, case):
    assert_holds(read(tmp_path, TEXTS[case]), LONG)


def test_a_row_that_was_commented_out_is_warned_of(tmp_path):
    lines = body("{a},{b}")
    recording = read(tmp_path, "".join(["a,b\n", *lines[:50], "# ", *lines[50:]]))
    assert_holds(recording, np.delete(LONG, 50, axis=0))
    assert "1 comment line among the data, from line 52" in warnings(recording)


@pytest.mark.parametrize("between", ["a,b\n", "*** restart ***\n", "Logger 7\na,b\n"])
def test_a_logger_that_starts_again_without_a_clock(tmp_path, between):
    lines = body("{a},{b}")
    recording = read(tmp_path, "".join(["a,b\n", *lines[:50], between, *lines[50:]]))
    assert_holds(recording, LONG)
    assert (recording.trial_starts, "line 52" in warnings(recording)) == ((0, 50), True)


def test_options_override_guesses(tmp_path):
    lines = body("{t[0]},{t[1]},{a},{b},oops", [(k, 500 - 2 * k) for k in K])
    text = "".join(["1,2,3,4,5\nn,left,a,b,c\n7,7,7,7,7\n", *lines])
    given = {"header": 2, "skip": 1, "time": "n"}
    assert_holds(read(tmp_path, text, **given, channels="a,b"), LONG)
    assert_holds(read(tmp_path, text, **given, channels=[4, "a"]), LONG[:, ::-1], "ba")
    turned = read(tmp_path, text, header=2, skip=1, channels="3-4")
    assert_holds(turned, LONG[::-1])
    assert (turned.sampling, "time=none" in warnings(turned)) == (2, True)
    assert read(tmp_path, text, header=2, skip=1, time="none").labels == ("n", "left", "a", "b")
    assert read(tmp_path, "0,1\n" + "".join(body("{a},{b}")), header="none").rows == COUNT + 1
    assert_holds(read(tmp_path, "a,b\n5,2\n" + "".join(body("{a},{b}")), skip=1), LONG)


def test_time_names_columns_in_any_place(tmp_path):
    text = "u,a,v,b,w,x\n" + "".join(body("{t:%H},{a},{t:%d},{b},{t:%Y},{t:%m}", HOURS))
    recording = read(tmp_path, text, time=["w", "x", "v", "u"])
    assert_holds(recording, LONG)
    assert recording.stamp(1) == "2021-12-30 01:00:00"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": "when"}, "no column 'when' for time=. Choose from 'who', 'a', 'b'"),
        ({"time": "who"}, "'who' does not tell the time"),
        ({"channels": "who"}, "holds text"),
        ({"channels": 0}, "a number from 1 to 3"),
        ({"missing": "c:9"}, "no channel 'c' for missing="),
        ({"header": 500}, "No rows are left"),
        ({"variable": "x"}, "variable= does not apply"),
        ({"calendar": "trading"}, "calendar= does not apply"),
        ({"layout": "long"}, "No column names the channels"),
    ],
)
def test_an_option_is_never_ignored(tmp_path, options, cause):
    assert cause in refusal(tmp_path, "who,a,b\n" + "".join(body("me,{a},{b}")), **options)


def marked(**cells):
    frame = pd.DataFrame(LONG, columns=["a", "b"]).astype(object)
    for name, marks in cells.items():
        frame.loc[10 : 9 + len(marks), name] = marks
    return frame.to_csv(index=False)


def test_marks_by_channel(tmp_path):
    text = marked(a=[99, -1, "lost"], b=[99, -1])
    assert np.isnan(read(tmp_path, text, missing=["a:99", -1, "lost"]).values).sum(0).tolist() == [
        3,
        1,
    ]
    assert np.isnan(read(tmp_path, text, missing=["2:99", "lost,-1"]).values).sum(0).tolist() == [
        2,
        2,
    ]


@pytest.mark.parametrize("marks", [[-200] * 3, [6553.5] * 2, [-7.77] * 4, [850, 850, 1234, 1234]])
def test_a_far_value_that_repeats_is_a_gap_and_the_remedy_works(tmp_path, marks):
    text = marked(a=marks)
    assert read(tmp_path, text).gaps == len(marks)
    for mark in marks:
        assert f"missing={mark} confirms" in warnings(read(tmp_path, text))
    recording = read(tmp_path, text, missing=marks)
    assert (recording.gaps, warnings(recording)) == (len(marks), "")


def test_the_remedy_spares_a_channel_in_which_the_mark_is_a_value(tmp_path):
    text = marked(a=[99, 99], b=list(range(20, 130))[: COUNT - 10])
    recording = read(tmp_path, text)
    assert (recording.gaps, "missing=a:99 confirms" in warnings(recording)) == (2, True)


@pytest.mark.parametrize("values", [[500], [0, 0, 0], [25, 25]])
def test_spikes_and_limits_are_no_marks(tmp_path, values):
    assert not warnings(read(tmp_path, marked(a=values)))


def test_a_word_that_repeats_among_numbers_is_a_gap(tmp_path):
    recording = read(tmp_path, marked(a=["MM"] * 2, b=["MM"]))
    assert (recording.gaps, noted(recording, "'MM' stands 3 times")) == (3, True)


@pytest.mark.parametrize("beside", ["weekday", "day name"])
def test_text_beside_a_column_of_values_does_not_make_a_table_long(tmp_path, beside):
    text = f"date,{beside},value,b\n" + "".join(body("{t:%F,%a},{a},{b}", at("D")))
    assert_holds(read(tmp_path, text), LONG, ("value", "b"))


def test_a_name_in_a_long_table_may_be_spelt_two_ways(tmp_path):
    text = "date,name,value\n" + "".join(LONG_TABLES["by time"][1])
    assert_holds(read(tmp_path, text.replace(",b,", ",B.,", 1)), LONG)
    assert_holds(read(tmp_path, text.replace(",b,", ",A,")), LONG, "aA")


def test_a_blank_line_between_names_and_units(tmp_path):
    assert_holds(read(tmp_path, "a,b\n\nV,V\n" + "".join(body("{a},{b}"))), LONG)


def test_a_fault_in_a_wide_table_is_placed(tmp_path):
    text = WIDE_TABLES["dates"].replace(f",{A[0]},", ",oops,", 1)
    assert "column 3 of the row 'a': 'oops'" in refusal(tmp_path, text)


def test_a_named_time_outranks_a_ramp_before_it(tmp_path):
    text = "X,Seconds,a,b\n" + "".join(body("{t},{t}.5,{a},{b}"))
    assert (read(tmp_path, text).unit, read(tmp_path, text).stamp(0)) == ("sec", "0.5")


def test_a_time_that_starts_again_beside_the_number_of_its_run(tmp_path):
    lines = body("{t[0]},{t[1]},{a},{b}", [divmod(k, 40) for k in K])
    recording = read(tmp_path, "run,t [ms],a,b\n" + "".join(lines))
    assert_holds(recording.select(["a", "b"]), LONG)
    assert (recording.trial_starts, recording.unit) == ((0, 40, 80), "ms")
