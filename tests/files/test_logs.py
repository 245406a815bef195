"""Serial logs, archives, HDF5 attributes, MATLAB objects, Parquet, UFF and MDF, all simulated."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import math
import random
import struct
import sys
import tarfile
import warnings
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

import dissipa as dp
from dissipa._cli import main

pytestmark = pytest.mark.filterwarnings("error::dissipa.DataWarning")

COUNT = 80
T = np.arange(COUNT) / 100
U = np.random.default_rng(1).standard_normal(COUNT).round(3)
Y = signal.lfilter([0, 0.4], [1, -0.8], U)  # The peak gain is 2, at DC.


def lines(form, head=""):
    rows = zip(range(COUNT), U.tolist(), Y.tolist(), strict=True)
    return head + "".join(form.format(t=k / 100, ms=10 * k, u=u, y=y) + "\n" for k, u, y in rows)


CSV = lines("{t},{u},{y}", "time (s),u,y\n").encode()


def assert_read(path, dt=0.01, **options):
    record = dp.read_record(path, **options)
    assert record.dt == (dt and pytest.approx(dt))
    np.testing.assert_allclose([record["u"], record["y"]], [U, Y], rtol=1e-9, atol=1e-12)
    return record


@pytest.mark.parametrize(
    ("form", "dt"),
    [
        ("u:{u} y:{y}", None),
        ("u = {u} V, y = {y} V", None),
        (">u:{u}\n>y:{y}", None),
        ('{{"time_ms": {ms}, "u": {u}, "y": {y}}}', 0.01),
        ("12:00:01.{ms:03} -> u:{u}\ty:{y}", 0.01),
        ("12:00:01.{ms:03} -> u:{u},y:{y},time:{u}", 0.01),
        ("[2024-01-05 12:00:01.{ms:03}] u={u}; y={y}", 0.01),
        ("\x1b[0;32mI ({ms}) loop: u={u} y={y}\x1b[0m", 0.01),
        ("[00:00:01.{ms:03},000] <inf> loop: u={u} y={y}", 0.01),
    ],
)
def test_serial_logs(save, form, dt):
    assert_read(save(lines(form, "ets Jun  8 2016\nready\n")), dt)


def test_a_message_amid_a_serial_log_is_named(save):
    text = lines("u:{u},y:{y}").replace("\n", "\nheater on\n", 1)
    with pytest.warns(dp.DataWarning, match="from row 2, 'heater on'"):
        assert_read(save(text), None)


def test_a_capture_that_begins_amid_a_sample(save):
    with pytest.warns(dp.DataWarning, match="Row 1 lacks"):
        assert_read(save(lines("millis:{ms}\nu:{u}\ny:{y}", "y:7\n")))
    path = save(lines("u:{u}\ny:{y}", "y:7\n"))
    with pytest.warns(dp.DataWarning, match="one sample apart|lacks") as raised:
        dp.read_record(path)
    assert "skip_rows" in str(raised[-1].message)
    assert_read(path, None, skip_rows=1)


def test_a_meter_that_changes_its_range(save):
    cells = [f"{1000 * y} mV" if abs(y) < 0.5 else f"{y} V" for y in Y]
    text = "".join(f"u={u} V y={y}\n" for u, y in zip(U, cells, strict=True))
    assert assert_read(save(text), None).units == ("V", "V")
    with pytest.raises(dp.DataError, match="row 1.*'mA'.*Log one unit"):
        dp.read_record(save(text.replace("mV", "mA", 1)))["y"]


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(content):
    stream, member = io.BytesIO(), tarfile.TarInfo("./logs/run.csv")
    member.size = len(content)
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "tar": tarred,
    "zip": lambda content: zipped(README="1 2\n3 4\n", run=content),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_compressed_files(save, packing):
    assert_read(save(PACKINGS[packing](CSV)))
    with pytest.raises(dp.DataError, match="cut short"):
        dp.read_record(save(PACKINGS[packing](CSV)[:-30]))
    with pytest.raises(dp.DataError, match="more than 64 MiB, the limit"):
        dp.read_record(save(PACKINGS[packing](bytes(65 << 20))))


def test_the_members_of_an_archive_share_its_limits(save):
    part = gzip.compress(bytes(20 << 20))
    with pytest.raises(dp.DataError, match="more than 64 MiB, the limit"):
        dp.read_record(save(zipped(a=part, b=part, c=part, d=part, run=CSV)))
    with pytest.raises(dp.DataError, match="limit of 3 levels"):
        dp.read_record(save(zipped(a=gzip.compress(zipped(b=gzip.compress(CSV))))))


def test_the_members_of_an_archive_are_groups(save, capsys):
    path = save(zipped(first=CSV.replace(b"u,y", b"y,u"), second=CSV, photo=b"\x00\x01" * 9))
    with pytest.raises(dp.DataError, match="several groups.*'first'.*'second'"):
        dp.DataPlant.from_file(path, "u", "y")
    assert_read(path, group="second")
    assert main(["inspect", str(path)]) == 0
    assert "Skipped: photo" in capsys.readouterr().out


@pytest.mark.parametrize("content", ["time,state\n0,on\n1,on\n2,off\n", "0\n1\n2\n3\n"])
def test_inspect_fails_without_a_channel(save, capsys, content):
    assert main(["inspect", str(save(content)), "--json"]) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["skipped"] == ["state"] * ("state" in content)
    assert "No channel was found" in printed.err


def test_escapes_in_names_stay_inert(save):
    text = lines("{ms},{u},{y}", "time\x1b[2J,u,y\n") + "\x1b]0;title\x07"
    with pytest.warns(dp.DataWarning) as raised:
        plant = dp.DataPlant.from_file(save(text, "\x1b[31m.csv"), "u", "y")
    texts = [*(str(warning.message) for warning in raised), *plant.warnings, *plant.assumptions]
    assert all(text.isprintable() for text in texts)
    assert "\\x1b[31m.csv" in texts[0]


def hdf5(path, y, own, outer=()):
    with h5py.File(path, "w") as file:
        file.attrs.update(outer)
        file["u"] = U
        file.create_dataset("y", data=y).attrs.update(own)
    return path


COUNTS = np.round(1e12 * Y).astype(np.int64)


@pytest.mark.parametrize(
    ("y", "own", "outer"),
    [
        (10 * Y - 5, {"scale_factor": 0.1, "add_offset": 0.5}, {"dt": 10, "time_unit": "ms"}),
        (COUNTS, {"scale_factor": "1e-12"}, {"dt": 10, "dt_units": "ms"}),
        (Y, {}, {"sample_rate": 0.1, "sample_rate_unit": "kHz"}),
        (COUNTS, {"Scale": [1e-12]}, {"sample_rate_kHz": 0.1}),
        (COUNTS + 7, {}, {"YInc": 1e-12, "YReference": 7, "XInc": 0.01, "XUnits": "Second"}),
        (Y, {"YInc": 1e-12, "gain": 1}, {"Sampling Rate": "100 Hz"}),
    ],
)
def test_hdf5_attributes_are_applied(tmp_path, y, own, outer):
    assert_read(hdf5(tmp_path / "run.h5", y, own, outer))


def test_an_unclear_attribute_is_named_and_a_fill_value_is_no_sample(tmp_path):
    with pytest.warns(dp.DataWarning, match="'gain' of 'y' was not applied"):
        assert_read(hdf5(tmp_path / "run.h5", Y, {"gain": 20}), None)
    record = dp.read_record(hdf5(tmp_path / "run.h5", Y, {"_FillValue": Y[9]}))
    with pytest.raises(dp.DataError, match="row 10.*empty"):
        record["y"]


def octave(name, kind, *body):
    return "\n".join([f"# name: {name}", f"# type: {kind}", *map(str, body), "\n"])


OCTAVE = "# Created by Octave 8.4.0\n" + "".join(
    [
        octave("note", "sq_string", "# elements: 1", "# length: 3", "1 2"),
        octave("c", "cell", "# rows: 1", "# columns: 1", octave("<cell-element>", "scalar", 1)),
        octave("run", "scalar struct", "# ndims: 2", " 1 1", "# length: 3"),
        octave("t", "double_range", "# base, limit, increment", "0 0.79 0.01"),
        octave("u", "matrix", "# rows: 1", f"# columns: {COUNT}", " ".join(map(str, U))),
        octave("y", "float matrix", "# ndims: 2", f" {COUNT} 1", *Y),
    ]
)


def test_octave_text(save):
    assert assert_read(save(OCTAVE)).names == ("u", "y")
    with pytest.raises(dp.DataError, match="cut short"):
        dp.read_record(save(OCTAVE[:-99]))


def cell(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


def test_each_experiment_of_an_iddata_is_one(tmp_path):
    fields = {
        **{"InputData": cell(U[:30], U[50:]), "OutputData": cell(Y[:30], Y[50:])},
        **{"InputName": cell(""), "OutputName": cell("y"), "Ts": cell(10, 10)},
        **{"TimeUnit": "milliseconds", "Domain": "Time"},
    }
    data = np.array([tuple(fields.values())], [(name, object) for name in fields])
    savemat(tmp_path / "run.mat", {"z": MatlabObject(data, "iddata")})
    plant = dp.DataPlant.from_file(tmp_path / "run.mat", "u1", "y")
    assert (plant.samples, plant.dt) == (60, 0.01)
    assert dp.l2_gain(plant, math.inf).value == pytest.approx(2)


def matlab_objects(kind):
    from matio.utils import MatlabOpaque as Object

    def series(name, values, **timing):
        timing = Object({"Units": "milliseconds", **timing}, "tsdata.timemetadata")
        return Object({"Name": name, "Data_": values, "TimeInfo": timing}, "timeseries")

    if kind == "table":
        return {"log": pd.DataFrame({"time": T, "u": U, "y": Y})}
    if kind == "timetable":
        return {"log": pd.DataFrame({"u": U, "y": Y}, pd.to_timedelta(T, "s").rename("Time"))}
    u = series("unnamed", U, Start_=0.0, Increment_=10.0, Length=float(COUNT))
    y = series("unnamed", Y.reshape(1, 1, -1), Time_=1000 * T)
    if kind == "timeseries":
        return {"u": u, "y": y}
    logged = [
        Object({"Name": name, "Values": values}, "Simulink.SimulationData.Signal")
        for name, values in (("u", u), ("y", y))
    ]
    store = Object({"Elements": cell(*logged)}, "Simulink.SimulationData.Storage.RamDatasetStorage")
    return {"out": {"logsout": Object({"Storage_": store}, "Simulink.SimulationData.Dataset")}}


@pytest.mark.filterwarnings("ignore:The 'future.infer_string'", "ignore:::matio")
@pytest.mark.parametrize("version", ["v7", "v7.3"])
@pytest.mark.parametrize("kind", ["table", "timetable", "timeseries", "Simulink"])
def test_matlab_objects(tmp_path, monkeypatch, kind, version):
    matio = pytest.importorskip("matio")
    matio.save_to_mat(path := tmp_path / "run.mat", matlab_objects(kind), version)
    assert_read(path)
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(dp.DataError, match=r"Not read: .*dissipa\[matlab\]"):
        dp.read_record(path)


STAMPS = pd.date_range("2024-01-05", periods=COUNT, freq="10ms", tz="Europe/Berlin")


@pytest.mark.parametrize(
    "index",
    [
        STAMPS,
        pd.Index(T),
        pd.RangeIndex(0, 10 * COUNT, 10, name="time_ms"),
        pd.Index(STAMPS.strftime("%Y-%m-%dT%H:%M:%S.%f"), name="stamp"),
    ],
)
def test_parquet(save, index):
    frame = pd.DataFrame({"u": U, "state": "on", "y": Y}, index)
    assert assert_read(save(frame.to_parquet())).names == ("u", "y")


def test_parquet_obeys_the_limit(save):
    with pytest.raises(dp.DataError, match="more than 64 MiB, the limit"):
        dp.read_record(save(pd.DataFrame({"u": np.zeros(9 << 20)}).to_parquet()))


def uff(name, values, kind=1, step=0.01):
    """A function of double precision, laid out as the format's description has it."""
    numbers = [f"{x:20.12e}" for x in np.ascontiguousarray(values).view(float)]
    axis = "{:10}    0    0    0 {:20} {:20}".format
    rows = [
        *("    -1", "    58", name, *["NONE"] * 4),
        f"{kind:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{3:4} {'NONE':10}{1:10}{3:4}",
        f"{4 + 2 * np.iscomplexobj(values):10}{len(values):10}{1:10}{0:13.5e}{step:13.5e}{0:13.5e}",
        axis(17, "Time", "s") if kind == 1 else axis(18, "Frequency", "Hz"),
        *[axis(0, "NONE", "NONE")] * 3,
        *("".join(numbers[at : at + 4]) for at in range(0, len(numbers), 4)),
    ]
    return "\n".join([*rows, "    -1\n"])


UFF = uff("u", U) + uff("y", Y) + uff("coherence", np.ones(50), kind=6)


def test_uff(save):
    assert_read(save(UFF))
    with pytest.raises(dp.DataError, match="cut short"):
        dp.read_record(save(UFF[:-99]))
    response = 0.4 / (np.exp(2j * np.pi * np.arange(50) / 100) - 0.8)
    plant = dp.DataPlant.from_file(save(uff("H", response, kind=4, step=1)), dt=0.01)
    assert dp.l2_gain(plant, math.inf).value == pytest.approx(2)


@pytest.mark.parametrize(("version", "packing"), [("3.30", 0), ("4.10", 0), ("4.10", 2)])
def test_mdf(tmp_path, version, packing):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version=version) as file:
        file.append([asammdf.Signal(U, T, name="u", unit="V")])
        scaled = asammdf.Signal(10 * Y, T + 1e-5, name="y", conversion={"a": 0.1, "b": 0})
        evaluated = asammdf.Signal(Y, T + 1e-5, name="z", conversion={"formula": "X + 1"})
        file.append([scaled, evaluated])
        path = file.save(tmp_path / "run", compression=packing)
    assert assert_read(path).units == ("V", "")
    content = bytearray(path.read_bytes())
    form, first, link = ("<Q", 88, 24) if version > "4" else ("<I", 68, 4)
    (group,) = struct.unpack_from(form, content, first)
    struct.pack_into(form, content, group + link, group)
    path.write_bytes(content)
    with pytest.raises(dp.DataError, match="linked in a circle"):
        dp.read_record(path)


GARBLED = {
    "serial": lines("12:00:01.{ms:03} -> u:{u},y:{y}").encode(),
    "octave": OCTAVE.encode(),
    "uff": UFF.encode(),
    "zip": zipped(run=CSV),
}


@pytest.mark.parametrize("form", GARBLED)
def test_garbled_files_end_in_a_record_or_an_error(save, form):
    generator = random.Random(form)
    for _ in range(40):
        content = bytearray(GARBLED[form])
        for _ in range(generator.randint(1, 4)):
            content[generator.randrange(len(content))] = generator.choice(b"\x00\n -19:#\xff")
        with contextlib.suppress(dp.DataError), warnings.catch_warnings():
            warnings.simplefilter("ignore", dp.DataWarning)
            record = dp.read_record(save(bytes(content)))
            assert all(np.isfinite(record[name]).sum() == len(record) for name in record)
