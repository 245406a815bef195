"""`dissipa passivity`, and the other commands on a frequency response. All are simulated."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import dissipa as dp
import rigs
from checks import assert_covers
from dissipa._cli import main
from response_rigs import with_noise

HERTZ = np.geomspace(1, 1e4, 200)
S = 2j * math.pi * HERTZ


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(text):
        status = main(text.split())
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in text and out else " ".join(
            (out + err).split()
        )

    return command


def save_response(values, header="Frequency (Hz),Gain (dB),Phase (deg)", share=0.005, seed=0):
    noisy = with_noise(np.random.default_rng(seed), values, share * abs(values))
    table = np.column_stack([HERTZ, 20 * np.log10(abs(noisy)), np.angle(noisy, deg=True)])
    np.savetxt("bode.csv", table, delimiter=",", header=header, comments="")


def save_record(num, den, noise=0.0):
    u, errors = np.random.default_rng(0).standard_normal((2, 1500))
    np.savetxt("run.txt", np.column_stack([u, signal.lfilter(num, den, u) + noise * errors]))
    return "passivity run.txt --inputs 1 --outputs 2 --dt 0.01"


def test_the_band_of_a_response_that_is_not_passive(run):
    save_response(
        1 / ((S / (20 * math.pi) + 1) * (S / (2e3 * math.pi) + 1))
    )  # Negative from 100 Hz.
    status, found = run("passivity bode.csv --json")
    assert (status, found["verdict"], found["dt"]) == (1, "fail", None)
    assert found["violations"] == [[pytest.approx(100, rel=0.02), pytest.approx(1e4)]]
    assert np.ptp(found["violation_intervals"][0][0]) < 5
    for band in ("2 80", "2,80", "2:80"):
        status, out = run(f"passivity bode.csv --band {band}")
        assert (status, out[:44]) == (0, "PASS: the plant is passive from 2 to 80 Hz. ")
    assert run("passivity bode.csv --band 0.01 80")[0] == 3
    assert run("passivity bode.csv --report r.html")[0] == 1
    assert re.findall("<h3>(.*?)</h3><img", Path("r.html").read_text()) == [
        "Real part",
        "Response from u to y",
    ]


IMPEDANCES = {"RL": 1 + S * 1e-2, "Z": 2 * S + 5 + 1e4 / S, "Y": 1 / (0.1 + 1e3 / S + S * 5e-3)}


@pytest.mark.parametrize("name", IMPEDANCES)
def test_a_clean_passive_impedance_does_not_fail(run, name):
    save_response(IMPEDANCES[name], share=0)
    assert run("passivity bode.csv")[0] in (0, 3)


def test_a_noisy_passive_impedance_seldom_fails(run):
    statuses = []
    for seed in range(20):
        for values in IMPEDANCES.values():
            save_response(values, share=1e-3, seed=seed)
            statuses.append(run("passivity bode.csv")[0])
    assert_covers(status in (0, 3) for status in statuses)


def test_the_hold_is_named_only_where_it_is_the_cause(run):
    status, out = run(save_record([0, 0.1], [1, -0.9]))
    assert status == 1
    assert (
        f"hold is what breaks passivity from {math.acos(0.9) / (math.tau * 0.01):.5g} to 50 Hz"
        in out
    )
    assert "hold" not in run(save_record([0, 0, 0.1], [1, -0.9]))[1]


def test_a_real_part_that_only_tends_to_zero_is_named(run):
    status, out = run(save_record([0.1, 0.1], [1, -0.8]))
    assert (status, "only tends to zero" in out) == (0, True)
    command = save_record([0.1, 0.1], [1, -0.8], noise=0.005)
    assert run(f"{command} --band 0 10")[0] == 0
    assert "only tends" not in run(save_record([1, 0.1], [1, -0.8]))[1]


def test_an_unstable_plant_fails(run):
    status, found = run(save_record([1, 0], [1, -1.002]) + " --json")
    assert (status, found["stable"], found["input_index"]["value"]) == (1, False, None)


def test_analyze_and_tune_take_a_response(run):
    save_response(np.exp(-S * 1e-4) / (S / 100 + 1))
    analog = 1 / min(abs(1 + 3000 / (w := 1j * np.geomspace(10, 1e5, 9999)) * np.exp(-w * 1e-4)))
    status, found = run("analyze bode.csv --controller pid(30,ti=0.01) --json")
    assert (status, found["gain"]) == (0, pytest.approx(analog, rel=0.01))
    G, K = rigs.held(1 / (rigs.s / 100 + 1), 1e-4, 1), rigs.tustin(30 + 3000 / rigs.s, 1e-4)
    sampled = rigs.peak(rigs.Rig(None, None, G, K))
    found = run("analyze bode.csv --controller pid(30,ti=0.01) --dt 1e-4 --no-held --json")[1]
    assert found["gain"] == pytest.approx(sampled, rel=0.01)
    assert run("analyze bode.csv --band 100 200 --json")[1]["gain"] == pytest.approx(
        0.157, rel=0.01
    )
    assert run("analyze bode.csv --controller 5 --report r.html --measured-response m.csv")[0] == 0
    assert "Not drawn" not in Path("r.html").read_text()
    status, out = run("tune bode.csv --dt 1e-4 --no-held --structure pi --max-sensitivity 1.5")
    assert (status, "Kp" in out) == (0, True)
    assert dp.DataPlant.from_file("m.csv", dt=1e-4, held=False).dead_time == (1,)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze bode.csv --controller 1/(z-1)", "--dt"),
        ("tune bode.csv --structure pi", "--dt"),
        ("analyze bode.csv --dt 1e-3", "--no-held"),
        ("analyze bode.csv --rest", "--rest"),
        ("passivity bode.csv --band 5", "two ascending"),
        ("passivity run.txt", "--inputs"),
        ("passivity run.txt --inputs 1 --outputs 2 --no-held", "--held"),
    ],
)
def test_mistakes(run, command, message):
    save_response(1 / (S / 100 + 1))
    save_record([1], [1, -0.5])
    status, out = run(command)
    assert status == 2
    assert message in out


def test_an_ambiguous_unit_names_its_flag(run):
    save_response(2 + 1 / (S / 100 + 1), header="Frequency (Hz),Magnitude,Phase")
    status, out = run("passivity bode.csv")
    assert (status, "--magnitude-unit" in out) == (2, True)
    assert run("passivity bode.csv --magnitude-unit dB --phase-unit deg")[0] == 0
