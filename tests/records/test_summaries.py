"""A recorder's summary as bytes, in Python and on the command line."""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import dissipa as dp
from check_summaries import GAIN, gain_of
from checks import assert_covers, covers
from dissipa._cli import main

CASES = Path(__file__).parents[1] / "cases"
U = np.random.default_rng(0).standard_normal(3000)
Y = signal.lfilter([1, 0.5], [1, -0.5], U)  # The peak gain is 3.


def recorder(noise=0.0, seed=1, **options):
    made = dp.Recorder(1, 1, 20 if noise else 4, **options)
    made.push(U, Y + noise * np.random.default_rng(seed).standard_normal(len(Y)))
    return made


@pytest.mark.parametrize("system", ["windows", "aarch64"])
def test_summaries_of_the_first_format_open(system):
    # Written by examples/c/send.c under Wine and under qemu. Never rewrite them.
    assert gain_of(CASES / f"summary-1-{system}.bin") == pytest.approx(GAIN, abs=1e-10)


def test_a_windowed_summary_of_the_first_format_opens():
    # Three simulated experiments of 70 frames of gain 3, in a window of 200. Never rewrite it.
    old = dp.Recorder.from_bytes((CASES / "summary-1-window.bin").read_bytes())
    assert (old.samples, dp.l2_gain(old.plant()).value) == (160, pytest.approx(3))


def test_the_format_is_as_documented():
    made = recorder(dt=0.5)
    made.new_experiment()
    data = made.to_bytes()
    head = struct.unpack_from("<8sII4HQd2d2Q", data)
    assert head[:9] == (b"\x89dissipa", 1, len(data), 1, 1, 4, 0, 0, 0.5)
    assert head[11:] == (len(U), len(U) - 4)
    assert data[-20:] == bytes(16) + struct.pack("<I", zlib.crc32(data[:-4]))
    windows = np.lib.stride_tricks.sliding_window_view(np.column_stack([U, Y]).ravel(), 8)[::2]
    gram = np.cov(windows.T) * (len(windows) - 1)
    pairs = np.frombuffer(data[72:-20], "<f8").reshape(-1, 2)
    np.testing.assert_allclose(pairs.sum(axis=1), gram[np.tril_indices(8)], atol=1e-8)


@pytest.mark.parametrize("window", [None, 500])
def test_an_imported_recorder_goes_on(window):
    first = dp.Recorder(1, 1, 4, dt=0.1, window=window)
    first.push(U[:777], Y[:777])
    second = dp.Recorder.from_bytes(memoryview(first.to_bytes()))
    second.push(U[777:900], Y[777:900])
    plant = second.plant()
    assert (plant.exact, plant.dt, dp.l2_gain(plant).value) == (True, 0.1, pytest.approx(3))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data[:-1], "cut short"),
        (lambda data: b"", "cut short"),
        (lambda data: data + b"\r\n", "Cut off what follows"),
        (lambda data: b"ready\n" + data, "nothing before it"),
        (lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:], "damaged"),
        (lambda data: data.hex(), "of type str"),
    ],
)
def test_damage_is_named(change, words):
    with pytest.raises(dp.DataError, match=words):
        dp.Recorder.from_bytes(change(recorder().to_bytes()))


def test_sample_times():
    assert dp.Recorder.from_bytes(recorder().to_bytes(), 0.2).plant().dt == 0.2
    with pytest.raises(dp.DataError, match="sample time is 0.1"):
        dp.Recorder.from_bytes(recorder(dt=0.1).to_bytes(), 0.2)


def test_the_intervals_of_noisy_summaries_cover():
    # Seed 0 would repeat the input as noise.
    sent = (recorder(0.01, seed).to_bytes() for seed in range(1, 101))
    plants = (dp.Recorder.from_bytes(data).plant() for data in sent)
    assert_covers(covers(dp.l2_gain(plant).interval, 3) for plant in plants)


def test_the_command_line(save, capsys, tmp_path):
    path = str(save(recorder(0.01, dt=0.01).to_bytes()))
    assert main(["analyze", path, "--json"]) == 0
    low, high = json.loads(capsys.readouterr().out)["interval"]
    assert 2.97 < low < high < 3.03
    report = ["--report", str(tmp_path / "report.html")]
    assert main(["analyze", path, "--controller", "pid(0.1, ki=2)", *report]) == 0
    assert main(["passivity", path, *report]) == 0
    assert main(["inspect", path]) == 0
    assert "summary of u, y, at depth 20" in capsys.readouterr().out
    for words in ([path], ["--inputs", "2"], ["--rest"], ["--resample"]):
        assert main(["analyze", path, *words]) == 2
        assert "summary" in capsys.readouterr().err


def test_a_capture_with_a_banner_says_what_to_cut(save):
    with pytest.raises(dp.DataError, match="after the first 7 bytes"):
        dp.DataPlant.from_file(save(b"ready\r\n" + recorder().to_bytes()))
