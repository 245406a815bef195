"""Delimited text: each form of a record gives that record, or an error that locates the cause."""

import contextlib
import datetime
import os
import pickle
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import dissipa as dp
from dissipa._base.errors import DataError, DataWarning
from dissipa._files import formats, read_experiments, read_record

pytestmark = pytest.mark.filterwarnings("error")

COUNT = 60
U = np.round(np.random.default_rng(1).standard_normal(COUNT), 4)
# The plant has a peak gain of 3000 at DC, and four decimals hold its outputs exactly.
Y = np.round(signal.lfilter([2000, 1000], [1], U), 4)


def rows(form="{t:.2f},{u},{y}"):
    start = datetime.datetime(2023, 12, 31, 23, 59, 59, 800000)
    step = datetime.timedelta(seconds=0.01)
    return [
        form.format(k=k, t=k / 100, ms=10 * k, at=start + k * step, u=U[k], y=Y[k])
        for k in range(COUNT)
    ]


def table(header="time,u,y", form="{t:.2f},{u},{y}"):
    return "\n".join([header, *rows(form)]) + "\n"


def edited(row, line):
    lines = table().split("\n")
    lines[row - 1 : row] = [] if line is None else [line]
    return "\n".join(lines)


def commas(text):
    return text.replace(".", ",")


FORMS = {
    "plain": table(),
    **{f"separator {m!r}": table().replace(",", m) for m in (";", "\t", "|", " ", ", ", ",\t")},
    **{f"decimal comma {m!r}": commas(table().replace(",", m)) for m in ";\t "},
    **{
        f"line end {m!r}": table().replace("\n", m) for m in ("\r", "\r\n", "\r\r\n", "\n\n", ",\n")
    },
    **{
        name: table("time,u,y (°C)").encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "quoted decimal comma": commas(table('"time","u","y"', '"{t:.2f}","{u}","{y}"')),
    "mixed decimal marks": re.sub(r"(;-?\d+)\.", r"\1,", table().replace(",", ";")),
    "thousands": table("time;u;y", "{t:.2f};{u};{y:,}"),
    "typographic minus": table().replace("-", "\u2212"),
    "declared separator": "sep=;\n" + table().replace(",", ";"),
    "title": "Rig 3, run 12, 2024\nDate,2024-01-05\n\nGain,10,20\n,,\n" + table(),
    "long preamble": "".join(f"Setting {k},{k}.5\n" for k in range(150)) + table(),
    "settings below the names": table("time,u,y\nRange,10,10"),
    "units row": table("Clock,u,y\nms,V,furlong", "{ms},{u},{y}"),
    "unit in the name": table("Time [ms], U (V), Y / mm", "{ms},{u},{y}"),
    "unit as a suffix": table("t_ms,u,y", "{ms},{u},{y}"),
    "wrapped name": table('"Time\n(ms)",u,y', "{ms},{u},{y}"),
    "aligned": table("Time (s)   u (V)   y (m)\n" + "-" * 30, "{t:8.2f} {u:12} {y:12}"),
    "commented header": table("# a remark here\n# time u y", "{t:.2f} {u} {y}"),
    "comments": edited(1, "time,u,y\n# one, two, three").replace("\n0.30", "\n# hm\n0.30"),
    "index and text": table(",time,state,u,y", "{k},{t:.2f},on,{u},{y}"),
    "time last": table("u,y,time", "{u},{y},{t:.2f}"),
    "stated rate": table("Sample rate: 0.1 kHz\nu,y", "{u},{y}"),
    "stated increment": table("X,u,y,Increment\nSequence,V,V,1e-2", "{k},{u},{y},"),
    **{
        f"stamp {stamp}": table("when;u;y", "{at:" + stamp + "};{u};{y}")
        for stamp in (
            "%Y-%m-%d %H:%M:%S.%f",
            "%Y-%m-%dT%H:%M:%S.%f+01:00",
            "%d.%m.%Y %H:%M:%S,%f",
            "%m/%d/%Y %I:%M:%S.%f %p",
            "%d-%b-%Y %H:%M:%S.%f",
            "%H:%M:%S.%f",
        )
    },
    "date and clock": table("date,clock,u,y", "{at:%d/%m/%Y,%H:%M:%S.%f},{u},{y}"),
    "stamp among blanks": table("time u y", "{at:%Y-%m-%d %H:%M:%S.%f} {u} {y}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_record_and_gain(save, form):
    path = save(FORMS[form])
    gain = dp.l2_gain(dp.DataPlant.from_file(path, "u", "y"), np.inf)
    assert gain.value == pytest.approx(3000)
    record = read_record(path)
    assert len(record.names) == 2
    assert record.dt == pytest.approx(0.01, rel=1e-9)
    np.testing.assert_array_equal(record["u"], U)
    np.testing.assert_array_equal(record["y"], Y)


def test_record_interface(save):
    record = read_record(save(table("Time,Drive Voltage,Angle\n(s),(V),(deg)")))
    record = pickle.loads(pickle.dumps(record))
    assert (record.names, record.units) == (("Drive Voltage", "Angle"), ("V", "deg"))
    assert len(record) == COUNT
    assert "angle" in record
    for key in (2, "2", "#2", "drivevoltage", "Drive Voltage (V)"):
        np.testing.assert_array_equal(record[key], U)
    with pytest.raises(ValueError, match="read-only"):
        record[2][0] = 1
    with pytest.raises(AttributeError):
        record.dt = 1
    for key in ("speed", 0, 4):
        with pytest.raises(DataError, match=r"no channel.*column 2 \('Drive Voltage'\)"):
            record[key]


def test_settings_beside_data_without_a_header(save):
    settings = ["Record Length,60", "Sample Interval,0.01", "Source,CH1", *[","] * (COUNT - 3)]
    record = read_record(save("\n".join(map(",,".join, zip(settings, rows(), strict=True)))))
    assert (record.names, record.dt) == (("column 5", "column 6"), 0.01)
    np.testing.assert_array_equal(record[5], U)


def test_numbers_as_names(save):
    path = save(table("x-axis,1,2\nsecond,Volt,Volt"))
    with pytest.warns(DataWarning, match="'2' was taken as the name of column 3"):
        u, y, *_ = read_experiments(path, "1", "2")
    np.testing.assert_array_equal(np.hstack([u[0], y[0]]).T, [U, Y])
    np.testing.assert_array_equal(read_record(save(table("0,1", "{u},{y}")))[1], U)


def test_a_temperature_named_t_is_a_channel(save):
    record = read_record(save(table("T,y", "{u},{y}")))
    assert (record.names, record.dt) == (("T", "y"), None)


@pytest.mark.parametrize("row", [2, 3, 30, COUNT + 1])
@pytest.mark.parametrize("cell", ["", "NaN", "inf", "oops", "#DIV/0!", "1.2.3", "1_0"])
def test_a_bad_cell_is_reported_when_its_channel_is_used(save, row, cell):
    record = read_record(save(edited(row, f"{(row - 2) / 100},{cell},{Y[row - 2]}")))
    np.testing.assert_array_equal(record["y"], Y)
    with pytest.raises(DataError, match=rf"run.csv: In row {row}, column 2 \('u'\)"):
        record["u"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edited(20, None), "row 20.*dropped"),
        (edited(20, "0.05,1,2"), "row 20.*backwards"),
        (edited(20, "0.18,1,5,2"), "row 20.*4 cells"),
        (edited(20, "0.18,2"), "row 20.*2 cells"),
        (edited(2, "about 0.00,1,2"), "row 2,.*no number"),
        (edited(20, "ready,steady,go"), "row 20.*holds no sample"),
        (table("n,u,y", "{k},{u},{y}").replace("\n30,", "\n#"), "row 33.*dropped"),
        (table("time,u,u"), "fits the columns #2 and #3"),
        (commas(table("u,y", "{u},{y}")), "both separator and decimal mark"),
        ("u;y\n" + "1,234;5,678\n" * 9, "--decimal"),
        ("", "empty"),
        ("only words\nhere\n", "No table"),
        ("1," * 5000 + "1", "transpose"),
        (bytes(range(256)) * 9, "binary"),
        (b"PK\x03\x04", "zip archive"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 36 else "",
)
def test_errors_name_the_cause(save, content, message):
    with pytest.raises(DataError, match=message):
        read_experiments(save(content), "u", "y")


def test_options_settle_ambiguity(save):
    path = save("u;y\n" + "1,234;5,678\n" * 9)
    assert [read_record(path, decimal=mark)["u"][0] for mark in ",."] == [1.234, 1234]
    assert len(read_record(save(edited(20, None)), time="none")) == COUNT - 1
    assert read_record(save(table("u,y,x", "{u},{y},{t}")), time="x").dt == 0.01
    assert read_record(save(table().replace(",", "~")), separator="~").names == ("u", "y")
    assert read_record(save("1,2,3\n" + table()), skip_rows=1).names == ("u", "y")
    path = save(table("time,сила,путь").encode("cp1251"))
    assert read_record(path, encoding="cp1251").names == ("сила", "путь")
    with pytest.raises(DataError, match="--encoding"):
        read_record(path)["сила"]


def test_jitter_rounding_and_a_change_of_rate(save):
    def timed(times):
        return save("time,u\n" + "\n".join(f"{t},{u}" for t, u in zip(times, U, strict=True)))

    count = np.arange(COUNT)
    jitter = np.random.default_rng(2).uniform(-0.05, 0.05, COUNT)
    assert read_record(timed(count + jitter)).dt == pytest.approx(1, rel=2e-3)
    for step in (1.5, 0.25):
        with pytest.warns(DataWarning, match="too few digits"):
            assert read_record(timed(np.floor(step * count))).dt == pytest.approx(step, rel=0.06)
    with pytest.raises(DataError, match="one rate"):
        read_record(timed(np.cumsum(np.where(count < 40, 1, 1.3))))


@pytest.mark.parametrize("time", ["{t} s", "45355.0{k:02}", "1{k:02}0000"])
def test_doubtful_times_give_no_sample_time(save, time):
    with pytest.warns(DataWarning, match="column 1"):
        assert read_record(save(table(form=time + ",{u},{y}"))).dt is None


def test_rows_left_out_are_announced(save):
    for content in (table() + "Mean,0.1,0.2\n", table().replace("\n0.30", "\n,,\n0.30")):
        with pytest.warns(DataWarning, match="left out"):
            np.testing.assert_array_equal(read_record(save(content))["u"], U)


def test_rows_are_counted_across_blocks(save):
    lines = ["u;y", *(f"{k % 7},5;{k % 5},25" for k in range(10_000))]
    lines[100], lines[9000] = "", "1,5;x"
    record = read_record(save("\n".join(lines)))
    np.testing.assert_array_equal(record["u"][-999:], np.arange(9001, 10_000) % 7 + 0.5)
    with pytest.raises(DataError, match="row 9001"):
        record["y"]


def test_gaps_pass_empty_cells_but_not_text(save):
    u, *_ = read_experiments(save(edited(12, "0.10,,1")), "u", "y", gaps=True)
    assert np.flatnonzero(np.isnan(u[0])).tolist() == [10]
    with pytest.raises(DataError, match="row 12"):
        read_experiments(save(edited(12, "0.10,x,1")), "u", "y", gaps=True)


def test_experiments_must_agree(save):
    first = save(table("time (s),u (V),y"), "a.csv")
    u, y, _, dt, *_ = read_experiments([first, save(table())], ["u"], [3])
    assert ([a.shape for a in u + y], dt) == ([(COUNT, 1)] * 4, 0.01)
    assert read_experiments(save(table()), "u", "y", dt=1e-5).dt == 1e-5
    for arguments, message in [
        ((first, "u", "y", 0.5), "sample time"),
        (([first, save(table("t (ms),u,y"), "b.csv")], "u", "y"), "sample time"),
        (([first, save(table("t,u (mV),y"), "c.csv")], "u", "y"), "same units"),
        ((first, 1, 2), "holds time"),
        ((first, "u", 2), "twice"),
        ((first.parent / "absent.csv", 1, 2), "Cannot read"),
    ]:
        with pytest.raises(DataError, match=message):
            read_experiments(*arguments)


def test_size_limit(save, monkeypatch):
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 100)
    with pytest.raises(DataError, match="larger than the limit"):
        read_record(save(table()))


def test_garbled_files_end_in_a_record_or_an_error(save):
    generator = random.Random(3)
    forms = [form.encode() if isinstance(form, str) else form for form in FORMS.values()]
    read = 0
    for _ in range(400):
        content = bytearray(generator.choice(forms)[: generator.choice([40, 200, 900])])
        for _ in range(generator.randrange(8)):
            at = generator.randrange(len(content) + 1)
            junk = generator.choices(b'\x00\xff\n\t ",;.:-#e019', k=generator.randrange(4))
            content[at : at + generator.randrange(4)] = junk
        with contextlib.suppress(DataError), warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            record = read_record(save(bytes(content)))
            for name in record.names:
                assert np.isfinite(record[name]).sum() == len(record)
            read += 1
    assert read > 40


@pytest.mark.parametrize(
    ("name", "samples", "channels", "dt"),
    [
        ("measured/daisy_dryer.dat", 1000, ("column 1", "column 2"), None),
        ("measured/gas_furnace.csv", 296, ("InputGasRate", "CO2"), None),
        ("measured/tclab_mimo.txt", 201, ("Temperature 1", "Temperature 2"), 3.00286),
        ("labfiles/tektronix_MSO3012.csv", 10000, ("CH1", "CH2"), 4e-8),
        ("labfiles/rigol_DS2072A.csv", 1400, ("CH1", "CH2"), 5e-6),
        ("labfiles/keysight_scope_0.csv", 2000, ("1", "2"), 1e-9),
        ("labfiles/picoscope_german_tab.txt", 50, ("Kanal A", "Kanal B"), 2.62144e-3),
    ],
)
def test_public_files(name, samples, channels, dt):
    if "DISSIPA_REFERENCE_DATA" not in os.environ:
        pytest.skip("DISSIPA_REFERENCE_DATA is not set")
    record = read_record(Path(os.environ["DISSIPA_REFERENCE_DATA"], name))
    assert (len(record), record.names[-2:]) == (samples, channels)
    assert record.dt == (dt and pytest.approx(dt, rel=1e-5, abs=0))
