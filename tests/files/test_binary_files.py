"""Formats other than delimited text, objects in memory, and `dissipa inspect`."""

import contextlib
import datetime
import io
import json
import random
import struct
import sys
import warnings
import zipfile
import zlib

import control
import h5py
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import signal
from scipy.io import savemat, wavfile

import dissipa as dp
from dissipa._cli import main
from dissipa._files import read_experiments

pytestmark = pytest.mark.filterwarnings("error::dissipa.DataWarning")

COUNT = 60
T = np.arange(COUNT) / 100
U = np.random.default_rng(1).standard_normal(COUNT)
Y = signal.lfilter([1, 0.5], [1, -0.5], U)  # The peak gain is 1.5 / 0.5, at DC.
MATRIX = np.column_stack([T, U, Y])


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def structs(*items):
    return np.array([tuple(item.values()) for item in items], [(key, object) for key in items[0]])


def simulink(time, **signals):
    items = [{"values": v, "dimensions": 1, "label": k} for k, v in signals.items()]
    return {"time": time, "signals": structs(*items), "blockName": "model/Scope"}


def dspace(axes, *signals):
    return {
        "X": structs(*({"Name": "", "Data": axis, "Unit": "s"} for axis in axes)),
        "Y": structs(*({"Name": n, "Data": v, "XIndex": x, "Unit": "V"} for n, v, x in signals)),
    }


def matlab_73(stream):
    with h5py.File(stream, "w", userblock_size=512) as file:

        def put(name, value):
            text = isinstance(value, str)
            file[name] = np.array([[ord(c)] for c in value], "u2") if text else value[:, None]
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
            return file[name].ref

        put("scope/time", T)
        for field, values in {"label": "uy", "values": (U, Y)}.items():
            links = [[put(f"#refs#/{field}{k}", value)] for k, value in enumerate(values)]
            file.create_dataset(f"scope/signals/{field}", data=links, dtype=h5py.ref_dtype)
    stream.seek(0)
    stream.write(b"MATLAB 7.3 MAT-file")


def tdms(stream, *segments):
    with nptdms.TdmsWriter(stream) as writer:
        for channels in segments:
            writer.write_segment([nptdms.ChannelObject("rig", *channel) for channel in channels])


def workbook(stream, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)


def lvm(parts, x=False, separator="\t", decimal="."):
    """Each part is the rows, X0 and the clock's seconds of a segment."""
    name = {"\t": "Tab", ",": "Comma"}[separator]
    lines = ["LabVIEW Measurement|", f"Separator|{name}", "***End_of_Header***|"]
    for rows, start, clock in parts:
        lines += ["|", "***Start_Special***", "1|2", "***End_Special***", "Channels|2||"]
        tags = {"Date": "2024/01/05", "Time": f"10:00:{clock:06.3f}", "Y_Unit_Label": "V"}
        tags |= {"X_Dimension": "Time", "X0": start, "Delta_X": 0.01}
        lines += [f"{tag}|{value}|{value}|" for tag, value in tags.items()]
        lines += ["***End_of_Header***|||", "X_Value|u|y|Comment"]
        for step, k in enumerate(rows):
            lines.append(f"{start + step / 100 if x else ''}|{U[k]}|{Y[k]}" + "|hm" * (k == 3))
    return "\r\n".join(lines).replace(".", decimal).replace("|", separator).encode()


FIRST, SECOND = range(30), range(30, COUNT)
WAVE = {"wf_increment": 0.01, "unit_string": "V"}
STAMPS = [datetime.datetime(2024, 1, 5) + datetime.timedelta(seconds=t) for t in T]
SHEET = [["Rig 3"], [], [None, "Time", "u", "y"], [None, "s", "V", "m"]]
SHEET += [[None, *row] for row in MATRIX.tolist()]
NAMED = {
    "lvm": lvm([(range(COUNT), 0, 0)], separator=","),
    "lvm, X0 advances": lvm([(FIRST, 0, 0), (SECOND, 0.3, 0)], decimal=","),
    "lvm, X advances": lvm([(FIRST, 0, 0), (SECOND, 0.3, 0)], x=True),
    "lvm, date advances": lvm([(FIRST, 0, 0), (SECOND, 0, 0.3)], x=True),
    "tdms": written(tdms, *([("u", U[k], WAVE), ("y", Y[k], WAVE)] for k in (FIRST, SECOND))),
    "tdms, time channel": written(tdms, [("u", U), ("y", Y), ("Time", T)]),
    "mat 4": written(savemat, {"u": U, "tout": T, "y": Y}, format="4"),
    "mat 5": written(savemat, {"u": U, "y": Y, "Ts": 0.01, "A": np.eye(3), "note": "hm"}),
    "mat 7": written(savemat, {"t_ms": 1000 * T, "log": {"u": U, "y": Y}}, do_compression=True),
    "mat 7.3": written(matlab_73),
    "scope": written(savemat, {"ScopeData": simulink(T, u=U, y=Y.reshape(1, 1, -1))}),
    "to workspace": written(savemat, {"u": simulink(T, a=U), "y": simulink(T, b=Y)}),
    "dspace": written(savemat, {"rec": dspace([T], ("u", U, 1), ("y", Y, 1))}),
    "npz": written(np.savez_compressed, u=U, y=Y, fs=100),
    "npy, fields": written(np.save, np.rec.fromarrays([T, U, Y], names="t,u,y")),
    "xlsx": written(workbook, run=SHEET),
    "xlsx, dates": written(workbook, run=[["at", "u", "y"], *zip(STAMPS, U, Y, strict=True)]),
}
NUMBERED = {
    "npy": written(np.save, MATRIX),
    "mat, rows": written(savemat, {"gain": np.ones(COUNT), "data": MATRIX.T}),
    "wav": written(wavfile.write, 100, MATRIX),
}
FORMS = NAMED | NUMBERED


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_record_and_its_gain(save, form):
    path, keys = save(FORMS[form]), ("u", "y") if form in NAMED else (2, 3)
    record = dp.read_record(path)
    assert record.dt == pytest.approx(0.01, rel=1e-9)
    np.testing.assert_allclose([record[key] for key in keys], [U, Y], rtol=1e-14)
    assert dp.l2_gain(dp.DataPlant.from_file(path, *keys), np.inf).value == pytest.approx(3)


def test_whole_numbers_in_sound_are_fractions_of_full_scale(save):
    for data in (np.array([0, 128, 192], "u1"), np.array([-32768, 0, 16384], "i2")):
        record = dp.read_record(save(written(wavfile.write, 8000, data)))
        assert (record[1].tolist(), record.dt) == ([-1, 0, 0.5], 1 / 8000)


SLOW = {"wf_increment": 0.02}
MIXED = {
    "length": written(savemat, {"a": simulink(T, u=U, y=Y), "w": simulink(2 * T[:30], w=U[:30])}),
    "rate": written(savemat, {"r": dspace([T, 2 * T], ("u", U, 1), ("y", Y, 1), ("w", U, 2))}),
    "tdms": written(tdms, [("w", U, SLOW), ("u", U, WAVE), ("y", Y, WAVE)]),
    "lvm": (
        "LabVIEW Measurement\nDelta_X\t0.01\t0.01\t0.02\t1\nX_Value\tu\ty\tw\tunused\n"
        + "".join(f"{T[k]}\t{U[k]}\t{Y[k]}\t{U[k] if k < 30 else ''}\n" for k in range(COUNT))
    ).encode(),
    "sheets": written(workbook, a=SHEET, b=[["t", "w"], *zip(2 * T, U, strict=True)]),
}


@pytest.mark.parametrize("form", MIXED)
def test_time_bases_are_usable_and_never_mixed(save, form):
    path = save(MIXED[form])
    assert read_experiments(path, "u", "y").dt == 0.01
    with pytest.raises(dp.DataError, match="do not share a time base"):
        read_experiments(path, "w", "y")
    with pytest.warns(dp.DataWarning, match="--group"):
        assert dp.read_record(path).dt == 0.01
    other = dp.read_record(path, group=1 if form == "tdms" else 2)
    assert (other.dt, other["w"][5]) == (0.02, U[5])


def test_paths_and_their_tails(save):
    runs = {"a": {"t": T, "u": U}, "b": {"t": T, "u": Y}}
    record = dp.read_record(save(written(savemat, {"lab": runs})))
    assert record.names == ("a/u", "b/u")
    np.testing.assert_array_equal(record["lab.b.u"], Y)
    with pytest.raises(dp.DataError, match="'a/u', 'b/u'"):
        record["u"]


def test_segments_with_a_gap_are_separate_experiments(save):
    u, _, _, dt, *_ = read_experiments(save(lvm([(FIRST, 0, 0), (SECOND, 0, 7)])), "u", "y")
    assert ([part[0, 0] for part in u], dt) == ([U[0], U[30]], 0.01)


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def huge_hdf5(stream):
    with h5py.File(stream, "w") as file:
        file.create_dataset("u", (10**12,), "f8", chunks=(1000,))


def circular_hdf5(stream):
    with h5py.File(stream, "w") as file:
        file["again"] = file["/"]


def deflated_mat(content):
    packed = zlib.compress(content)
    return NAMED["mat 5"][:128] + struct.pack("<II", 15, len(packed)) + packed


CELL = written(savemat, {"c": np.array([U, "a"], object)})
FAULTS = {
    "uneven": (lambda: written(np.save, np.delete(MATRIX, 20, 0)), "row 21.*dropped"),
    "two clocks": (lambda: written(savemat, {"t1": T, "t2": 2 * T, "u": U}), "--time"),
    "two sheets": (lambda: written(workbook, a=SHEET, b=SHEET), "several groups.*--group"),
    "bad cell": (lambda: NAMED["lvm"].replace(str(U[1]).encode(), b"x"), "row 18.*no number"),
    "objects": (lambda: written(np.savez, u=np.array([{}, {}])), "Not read: 'u'"),
    "complex": (lambda: written(savemat, {"u": 1j * U, "y": Y}), "Not read: 'u'"),
    "zip bomb": (lambda: zipped("xl/workbook.xml", bytes(65 << 20)), "unpacks to more"),
    "mat bomb": (lambda: deflated_mat(bytes(65 << 20)), "unpacks to more"),
    "huge npy": (
        lambda: NUMBERED["npy"].replace(b"3), }" + b" " * 9, b"3000000000), }"),
        "unpacks",
    ),
    "huge cell": (lambda: CELL[:160] + struct.pack("<II", 40000, 40000) + CELL[168:], "damaged"),
    "huge hdf5": (lambda: written(huge_hdf5), "unpacks to more"),
    "circular": (lambda: written(circular_hdf5), "nesting"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_errors_name_the_cause(save, fault):
    content, message = FAULTS[fault]
    with pytest.raises(dp.DataError, match=message):
        read_experiments(save(content()), "u", "y")


@pytest.mark.parametrize("form", [form for form in FORMS if not form.startswith("lvm")])
def test_a_truncated_file_is_refused(save, form):
    with pytest.raises(dp.DataError, match="cut short"):
        dp.read_record(save(FORMS[form][:-21]))


@pytest.mark.parametrize("form", FORMS)
def test_garbled_files_end_in_a_record_or_an_error(save, form):
    generator = random.Random(form)
    for _ in range(25):
        content = bytearray(FORMS[form])
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(min(len(content), generator.choice([300, 10**6])))
            content[at] = generator.choice([0, 1, 14, 127, 255, generator.randrange(256)])
        with contextlib.suppress(dp.DataError), warnings.catch_warnings():
            warnings.simplefilter("ignore", dp.DataWarning)
            record = dp.read_record(save(bytes(content)))
            assert all(np.isfinite(record[name]).sum() == len(record) for name in record)


@pytest.mark.parametrize(
    ("form", "module", "extra"),
    [("tdms", "nptdms", "tdms"), ("mat 7.3", "h5py", "hdf5"), ("xlsx", "openpyxl", "excel")],
)
def test_a_missing_library_names_its_extra(save, monkeypatch, form, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(dp.DataError, match=rf"dissipa\[{extra}\]"):
        dp.read_record(save(FORMS[form]))


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(T),
        pd.Index(10 * np.arange(COUNT), name="time (ms)"),
        pd.to_timedelta(10 * np.arange(COUNT), unit="ms"),
        pd.DatetimeIndex(STAMPS, tz="UTC"),
    ],
)
def test_frames(index):
    frame = pd.DataFrame({"u": U, "state": "on", "y": Y}, index)
    record = dp.read_record(frame)
    assert (record.names, record.dt) == (("u", "y"), 0.01)
    assert dp.DataPlant.from_file(frame, "u", "y").dt == 0.01
    assert dp.DataPlant(frame["u"], frame[["y"]]).dt == 0.01
    with pytest.raises(dp.DataError, match="different time indices"):
        dp.DataPlant(frame["u"].iloc[1:], frame["y"].iloc[:-1])
    holed = frame.drop(index[20])
    with pytest.raises(dp.DataError, match="dropped.*pass dt"):
        dp.DataPlant(holed["u"], holed["y"])


def test_a_frame_without_time_has_no_sample_time():
    frame = pd.DataFrame({"u": U, "y": Y})
    assert dp.DataPlant(frame["u"], frame["y"]).dt is None
    assert dp.read_record(frame.assign(t=T)).dt == 0.01


def test_time_responses():
    response = control.forced_response(control.tf([1, 0.5], [1, -0.5], 0.01), T, U)
    np.testing.assert_allclose(dp.read_record(response)["y[0]"], Y)
    for plant in (dp.DataPlant(response), dp.DataPlant.from_file(response, "u[0]", "y[0]")):
        assert (plant.dt, dp.l2_gain(plant, np.inf).value) == (0.01, pytest.approx(3))


def test_inspect(save, capsys):
    path = str(save(MIXED["tdms"]))
    assert main(["inspect", path, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["names"], found["samples"], found["dt"]) == (["u", "y"], COUNT, 0.01)
    assert [group["dt"] for group in found["groups"]] == [0.02, 0.01]
    assert found["channels"][1]["max"] == Y.max()
    assert main(["inspect", path, "--group", "1"]) == 0
    assert "60 samples, sample time 0.02 s" in capsys.readouterr().out
    assert main(["inspect", str(save(b"t,u\n0,1\n1,2\n2,1\n3,5\n1,2\n")), "--time", "t"]) == 2
    assert "backwards" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "samples", "channels", "dt", "last"),
    [
        ("lvm_decimal_comma_short.lvm", 10, 2, 3.90625e-5, "Response (Trigger)"),
        ("lvm_multi_time_column.lvm", 3, 2, 1.953125e-5, "Acceleration"),
        ("lvm_v092_force_2accel.lvm", 16384, 3, 0.000977, "m_2"),
        ("tdms_daqmx_raw1.tdms", 2000, 7, 2e-5, "Seventh Cha"),
        ("mat4_quanser_aero2.mat", 2501, 10, 2e-3, "data:11"),
        ("mat5_hsm150_motor_step.mat", 20000, 6 + 4, 1e-3, "Im"),
        ("simulink_struct_with_time.mat", 1001, 24, 0.01, "deg_120/wl_est"),
        ("dspace_controldesk_v73.mat", 2676, 23, 0.01, None),
    ],
)
def test_public_files(reference_data, name, samples, channels, dt, last):
    record = dp.read_record(reference_data / "labfiles" / name)
    assert (len(record), len(record.names)) == (samples, channels)
    assert record.dt == pytest.approx(dt, rel=1e-5, abs=0)
    assert record.names[-1] == last if last else record.names[0] == "ACC_X"
    assert all(len(record[channel]) == samples for channel in record)
