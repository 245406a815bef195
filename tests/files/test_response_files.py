"""Frequency responses: each dialect gives the formula's values, or an error whose cure works."""

import json
import os
import re

import numpy as np
import pytest
from scipy import signal
from scipy.io import savemat

from dissipa._base.errors import DataError
from dissipa._cli import main
from dissipa._files import Experiments, Response, read_experiments, read_measurement

pytestmark = pytest.mark.filterwarnings("error")

F = np.geomspace(1, 1000, 61)
S = 2j * np.pi * F
H = 5 / (1 + S / 100) ** 3  # Its magnitude passes 0 dB, and its phase -180 degrees.
G = 3 + 1 / (1 + S / 50)  # Neither does, so nothing shows the units.
POLAR = "Frequency (Hz),Magnitude (dB),Phase (deg)"


def table(header=POLAR, form="{f},{db},{deg}", h=H):
    fields = {
        "k": np.arange(1, 62),
        "t": np.cumsum(1 + 30 / F),
        "f": F,
        "khz": F / 1000,
        "w": S.imag,
        "db": 20 * np.log10(abs(h)),
        "mag": abs(h),
        "deg": np.angle(h, deg=True),
        "lag": -np.angle(h, deg=True),
        "rad": np.angle(h),
        "unwrapped": np.unwrap(np.angle(h)),
        "re": h.real,
        "im": h.imag,
        "neg": -h.imag,
        "gdb": 20 * np.log10(abs(G)),
        "gdeg": np.angle(G, deg=True),
    }
    rows = [form.format(**{key: x[i] for key, x in fields.items()}) for i in range(len(F))]
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def save(tmp_path):
    def save(text, name="a.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def check(response, *columns):
    assert isinstance(response, Response)
    np.testing.assert_allclose(response.frequencies, F, rtol=1e-9)
    np.testing.assert_allclose(response.values, np.transpose(columns, (2, 1, 0)), rtol=1e-9)


def refused(message, *arguments, **options):
    with pytest.raises(DataError, match=re.escape(message)):
        read_measurement(*arguments, **options)


SPICE = "{f:.14e}\t({db:.14e}dB,{deg:.14e}°)"
TWO = "Freq.\tV(out)\tV(phase)", SPICE + "\t({gdb:.14e}dB,{gdeg:.14e}°)"
DIALECTS = {
    "LTspice polar": ("Freq.\tV(out)/V(in)", SPICE),
    "LTspice Cartesian": ("Freq.\tV(out)", "{f:.14e}\t{re:.14e},{im:.14e}"),
    "Bode 100": (
        (
            'Frequency (Hz);"Trace 1: Gain: Real ";"Trace 1: Gain: Imaginary ";Trace 1: Gain: '
            'Magnitude (dB);"Trace 2: Gain: Real ";"Trace 2: Gain: Imaginary ";Trace 2: Gain: '
            "Phase (°)"
        ),
        "{f};{re};{im};{db};{re};{im};{deg}",
    ),
    "Bode 100, short": (
        "Frequency (Hz);Trace 1: Gain: Magnitude (dB);Trace 2: Gain: Phase (°)",
        "{f};{db};{deg}",
    ),
    "Bode 100, older": (
        (
            "---Setup---\nStart Frequency (Hz): 1\n-------\n"
            "Frequency (Hz),TR1: Gain (Real),TR1: Gain "
            "(Imag),TR1: Gain (dB),TR2: Gain (Real),TR2: Gain (Imag),TR2: Gain (Degree)"
        ),
        "{f},{re},{im},{db},{re},{im},{deg}",
    ),
    "WaveForms": (
        (
            "#Network Analyzer\n\nFrequency (Hz),Channel 1 Magnitude (dB),Channel 2 Magnitude (dB),"
            "Channel 2 Phase (*)"
        ),
        "{f},0.01,{db},{deg}",
    ),
    "Keysight": (
        "#, Frequency (Hz), Amplitude (Vpp), Gain (dB), Phase (°)",
        "{k}, {f}, 0.2, {db}, {deg}",
    ),
    "Siglent": (
        (
            "Phase Axis Range,-200Deg,0Deg\nBode Data\nNumber of Points,61\n"
            "Frequency(Hz),CH1 Amplitude(dB),CH1 Phase(Deg)"
        ),
        "{f},{db},{deg}",
    ),
    "Rohde & Schwarz": (
        "Sample,Frequency in Hz,Gain in dB,Phase in °,Amplitude in Vpp",
        "{k},{f},{db},{deg},1.0",
    ),
    "Moku": (
        "% Moku:Go\n% Frequency (Hz), Math Magnitude (dB), Math Phase (deg)",
        "{f}, {db}, {deg}",
    ),
    "REW": ("* Smoothing: None\n*\n* Freq(Hz) SPL(dB) Phase(degrees)", "{f} {db} {deg}"),
    "EC-Lab": (
        "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t|Z|/Ohm\tPhase(Z)/deg\ttime/s",
        "{f}\t{re}\t{neg}\t{mag}\t{deg}\t{t}",
    ),
    "Autolab": (
        "Index;Frequency (Hz);Z' (Ohm);-Z'' (Ohm);Z (Ohm);-Phase (°);Time (s)",
        "{k};{f};{re};{neg};{mag};{lag};{t}",
    ),
    "Gamry": (
        "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tZmod\tZphz\n\t#\ts\tHz\tohm\tohm\tohm\t°",
        "\t{k}\t{t}\t{f}\t{re}\t{im}\t{mag}\t{deg}",
    ),
    "negative phase": ("f (kHz),|Z| (Ohm),-Phase (deg)", "{khz},{mag},{lag}"),
    "negative unit": ("f (Hz),Gain (dB),Phase (-deg)", "{f},{db},{lag}"),
    "script": ("omega_rad_s,mag_db,phase_rad,coherence", "{w},{db},{unwrapped},0.9"),
    "camel case": ("freqHz,gaindB,phaseDeg", "{f},{db},{deg}"),
    "units row": ("Frequency,Gain,Phase\nrad/s,V/V,rad", "{w},{mag},{rad}"),
    "angle as output": ("Frequency [Hz],Magnitude [rad/V],Phase [deg]", "{f},{mag},{deg}"),
    "parts in ratios": ("Frequency [Hz],real (m/N),imaginary (m/N)", "{f},{re},{im}"),
    "source level": ("Freq (Hz),Amplitude (V),H (dB),Phase (deg)", "{f},0.5,{db},{deg}"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialect(save, dialect, encoding):
    text = table(*DIALECTS[dialect]).replace("\n", "\r\n")
    response = read_measurement(save(text, encoding=encoding), None, None)
    check(response, [H])
    assert response.deviations is None


def test_decimal_commas(save):
    text = table("Frequenz [Hz];Betrag [dB];Phase [°]", "{f};{db};{deg}").replace(".", ",")
    check(read_measurement(save(text), None, None), [H])


@pytest.mark.parametrize("phase", ["deg", "rad"])
def test_units_that_the_numbers_show_are_reported(save, phase):
    path = save(table("f (Hz),gain,phase", f"{{f}},{{db}},{{{phase}}}"))
    response = read_measurement(path, None, None)
    check(response, [H])
    assert "read as dB" in response.assumptions[0]
    assert f"read as {phase}" in response.assumptions[1]


def test_all_missing_units_are_asked_for_at_once(save):
    path = save(table("frequency,mag(L),phase(L)", "{w},{db},{deg}", G))
    for flag in ("--frequency-unit Hz", "--magnitude-unit dB", "--phase-unit deg"):
        refused(flag, path, None, None)
    units = {"frequency_unit": "rad/s", "magnitude_unit": "dB", "phase_unit": "deg"}
    check(read_measurement(path, None, None, **units), [G])


def test_a_dead_time_in_radians_is_not_taken_for_degrees(save):
    path = save(table("f (Hz),gain (dB),phase", "{f},{db},-{khz}e2"))
    refused("--phase-unit", path, None, None)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        (POLAR, {"magnitude_unit": "linear"}, "Leave the option out"),
        ("f (Hz),gain,phase (deg)", {"magnitude_unit": "linear"}, "--magnitude-unit dB"),
        ("f (Hz),gain (dB),other", {}, "but no phase"),
        ("f (Hz),gain (dB),phase lag (deg)", {}, "'-phase'"),
        ("f (Hz),Re(Z),Im(-Z)", {}, "no such pair"),
        ("f (Hz),Re (kOhm),Im (Ohm)", {}, "one linear unit"),
        ("f (Hz),log10 magnitude,phase (deg)", {}, "no such pair"),
        ("f (x1000 Hz),gain (dB),phase (deg)", {}, "--frequency-unit"),
        ("log f (Hz),gain (dB),phase (deg)", {}, "--columns"),
        (POLAR, {"phase_unit": "turns"}, "'deg' or 'rad'"),
        (POLAR, {"columns": "frequency,size"}, "holds 'size'"),
        (POLAR, {"columns": "-,magnitude,phase"}, "No column holds the frequency"),
        (POLAR, {"columns": "frequency,-,magnitude,phase"}, "Shorten"),
        (POLAR, {"reference": "r"}, "--reference"),
    ],
)
def test_doubt_is_refused(save, header, options, message):
    refused(message, save(table(header)), None, None, **options)


def test_columns(save):
    path = save(table("", "{k} {f} {re} {neg}"))
    refused("--inputs and --outputs", path, None, None)
    options = {"columns": "-,frequency,real,-imaginary", "frequency_unit": "Hz"}
    check(read_measurement(path, None, None, **options), [H])
    path = save(table("f (Hz),Re(Z),-Im(Z)", "{f},{re},{neg}"))
    check(read_measurement(path, None, None, columns="frequency,real,imaginary"), [H])


def test_traces_are_chosen_as_channels_are(save):
    path = save(table(*TWO))
    refused("1 ('V(out)'), 2 ('V(phase)')", path, None, None)
    refused("names no trace", path, None, "V(x)")
    refused("names no trace", path, "V(x)", "V(out)")
    response = read_measurement(path, None, ["v(phase)/2", "-V(out)"])
    check(response, [G / 2, -H])
    assert response.outputs == ["v(phase)/2", "-V(out)"]
    check(read_measurement(path, None, "-1"), [-H])
    check(read_measurement(path, None, 2), [G])
    check(read_measurement(path, "V(phase)", "V(out)"), [H / G])


def test_traces_on_different_frequencies_are_not_mixed(save):
    path = save(table(f"{POLAR},{POLAR}", "{f},{db},{deg},{w},{gdb},{gdeg}"))
    refused("another frequency", path, None, 2)
    check(read_measurement(path, None, None, columns="frequency,magnitude,phase"), [H])


def test_steps_are_groups(save):
    steps = [
        table(f"Step Information: R={n}K  (Run: {n}/2)", SPICE, h) for n, h in ((1, H), (2, G))
    ]
    path = save("Freq.\tV(out)\n" + "".join(steps))
    refused("--group", path, None, None)
    check(read_measurement(path, None, None, group="R=2K"), [G])


def test_files_are_inputs(save):
    paths = [save(table()), save(table(h=G), "b.csv")]
    response = read_measurement(paths, None, None)
    check(response, [H], [G])
    assert response.inputs == ["a.csv", "b.csv"]
    check(read_measurement(paths, ["-u", "2*v"], "y"), [-H], [G / 2])
    other = save(table(form="{w},{db},{deg}"), "c.csv")
    refused("same frequencies", [paths[0], other], None, None)
    refused("one kind", [paths[0], save(table("u,y", "{re},{im}"), "d.csv")], None, None)


@pytest.mark.parametrize("cell", ["", "NaN", "-inf", "9.91e37"])
def test_missing_values(save, cell):
    rows = table().splitlines()
    rows[5] = f"{F[4]},{cell},0"
    path = save("\n".join(rows))
    refused("In row 6, column 2", path, None, None)
    response = read_measurement(path, None, None, gaps=True)
    np.testing.assert_allclose(response.values[:, 0, 0], np.delete(H, 4))
    assert response.assumptions == ["Left out for missing values: 1 line."]


@pytest.mark.parametrize("header", ["t,frequency,gain,phase", "k,Frequency (Hz),Gain (dB),Phase"])
@pytest.mark.parametrize("keys", [("frequency", "gain"), ("-gain", "phase"), (2, 4)])
def test_a_time_record_stays_one(save, header, keys):
    path = save(table(header, "{k},{f},{db},{deg}"))
    record = read_measurement(path, *keys)
    assert isinstance(record, Experiments)
    np.testing.assert_equal(tuple(record), tuple(read_experiments(path, *keys)))


def test_the_log_of_a_chirp_is_a_time_record(save):
    path = save(table(f"Time (s),{POLAR}", "{k},{f},{db},{deg}"))
    refused("--inputs and --outputs", path, None, None)
    refused("read as a time record", path, 2, 3, phase_unit="deg")


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs paths for pipes")
@pytest.mark.parametrize(("header", "keys"), [(POLAR, (None, None)), ("f,u,y", ("u", "y"))])
def test_a_pipe(header, keys):
    source, sink = os.pipe()
    os.write(sink, table(header).encode())
    os.close(sink)
    result = read_measurement(f"/dev/fd/{source}", *keys)
    os.close(source)
    assert isinstance(result, Experiments if keys[0] else Response)


def test_complex_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", freq_hz=F, H=H)
    check(read_measurement(tmp_path / "a.npz", None, None), [H])
    savemat(tmp_path / "a.mat", {"frf": {"w": S.imag, "G": np.array([H, G])}})
    check(read_measurement(tmp_path / "a.mat", None, ["G:2", 1], frequency_unit="rad/s"), [G, H])


@pytest.mark.parametrize("dt", [None, 0.01])
def test_the_table_that_analyze_writes(tmp_path, dt):
    rng = np.random.default_rng(0)
    u = rng.standard_normal((2000, 2))
    y = signal.lfilter([0, 1], [1, -0.5], u @ [[1, 2], [3, 4]], axis=0)
    record, path = tmp_path / "run.csv", tmp_path / "response.csv"
    data = np.hstack([u, y + 0.01 * rng.standard_normal(y.shape)])
    np.savetxt(record, data, delimiter=",", header="u,gain,phase,y", comments="")
    flags = ["--inputs", "u,gain", "--outputs", "phase,y/10", *(["--dt", str(dt)] if dt else [])]
    main(["analyze", str(record), *flags, "--measured-response", str(path)])
    if dt is None:
        refused("--dt", path, None, None)
    response = read_measurement(path, None, None, 0.01)
    assert (response.inputs, response.outputs) == (["u", "gain"], ["phase", "y/10"])
    lag = 1 / (np.exp(2j * np.pi * response.frequencies * 0.01) - 0.5)
    np.testing.assert_allclose(response.values, lag[:, None, None] * [[1, 3], [0.2, 0.4]], rtol=0.2)
    written = np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_array_equal(response.deviations.reshape(-1, 4), written[:, 3::3])
    part = read_measurement(path, "gain", "-2*phase", 0.01)
    np.testing.assert_array_equal(part.values, -2 * response.values[:, :1, 1:])
    np.testing.assert_array_equal(part.deviations, 2 * response.deviations[:, :1, 1:])


def test_inspect(save, capsys):
    path = str(save(table(*TWO)))
    assert main(["inspect", path]) == 0
    text = capsys.readouterr().out
    assert "Frequency response, 61 lines from 1 to 1000 Hz" in text
    assert "2  V(phase)  magnitude (dB) and phase (deg)" in text
    assert main(["inspect", path, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["kind"], found["samples"], found["dt"]) == ("response", 61, None)
    assert [trace["name"] for trace in found["response"]["traces"]] == ["V(out)", "V(phase)"]
    assert main(["inspect", str(save(table("f,gain,phase")))]) == 2
    assert "--frequency-unit Hz" in capsys.readouterr().out
