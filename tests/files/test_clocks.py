"""Simulated logs with the faults of real clocks, and their resampling."""

import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import dissipa as dp
from checks import assert_covers, covers
from dissipa._cli import main

pytestmark = pytest.mark.filterwarnings("error::dissipa.DataWarning")

COUNT = 400
T = np.arange(COUNT) / 100
U = np.random.default_rng(1).standard_normal(COUNT)
Y = signal.lfilter([0, 0.4], [1, -0.8], U)  # The peak gain is 2, at DC.
ROWS = np.arange(COUNT)
LOST = np.delete(ROWS, [100, 250, 251, 252])


def log(*columns, header="time (s),u,y"):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def gain(plant):
    return dp.l2_gain(plant, math.inf).value


@pytest.mark.parametrize("name", ["sim_time", "TimeUS", "t_ms", "Elapsed", "tick"])
def test_lost_rows_are_found_under_any_name_of_time(save, name):
    path = save(log(U[LOST], Y[LOST], 2 * LOST, header=f"u,y,{name}"))
    with pytest.raises(dp.DataError, match=r"row 102.*dropped \(2 places.*gaps=True"):
        dp.read_record(path)


def test_lost_rows_split_the_record(save):
    path = save(log(T[LOST], U[LOST], Y[LOST]))
    plant = dp.DataPlant.from_file(path, "u", "y", gaps=True)
    assert (plant.exact, plant.samples, plant.dt) == (True, len(LOST), 0.01)
    assert gain(plant) == pytest.approx(2)
    assert np.flatnonzero(np.isnan(dp.read_record(path, gaps=True)["u"])).tolist() == [100, 250]


def test_a_clock_that_starts_anew_splits_the_record(save):
    path = save(log(np.tile(T, 2), np.tile(U, 2), np.tile(Y, 2)))
    assert gain(dp.DataPlant.from_file(path, "u", "y", gaps=True)) == pytest.approx(2)


@pytest.mark.parametrize("fault", ["row", "stamp"])
def test_a_doubled_stamp_is_mended(save, fault):
    rows = np.insert(ROWS, 50, 50) if fault == "row" else ROWS
    times = T[rows] if fault == "row" else np.where(ROWS == 50, T[49], T)
    with pytest.warns(dp.DataWarning, match="is doubled"):
        record = dp.read_record(save(log(times, U[rows], Y[rows])))
    assert record.dt == 0.01
    np.testing.assert_array_equal(record["y"], Y)


@pytest.mark.parametrize(("start", "step", "unit"), [(17e11, 10, "milli"), (17e14, 1e4, "micro")])
def test_unix_time_tells_its_unit(save, start, step, unit):
    record = dp.read_record(save(log(start + step * ROWS, U, Y, header="timestamp,u,y")))
    assert record.dt == pytest.approx(0.01)
    assert f"taken as {unit}seconds" in record.assumptions[0]


def continuous(times):
    """A held input, and the response of 2 / (0.5 s + 1) at the given times."""
    u, y = np.repeat(U, 25)[: len(times)], np.zeros(len(times))
    for k, step in enumerate(np.diff(times)):
        y[k + 1] = 2 * u[k] + (y[k] - 2 * u[k]) * math.exp(-step / 0.5)
    return u, y


def assert_is_the_lag(plant):
    pole = math.exp(-plant.dt / 0.5)
    true = dp.tf([2 * (1 - pole)], [1, -pole], plant.dt)
    for horizon in (10, math.inf):
        found = dp.l2_gain(plant, horizon).value
        assert found == pytest.approx(dp.l2_gain(true, horizon).value, rel=0.02)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
@pytest.mark.parametrize(
    ("unit", "scale", "options"),
    [(" (s)", 1, {"resample": True}), (" (s)", 1, {"resample": 0.04})]
    + [("", 1e6, {"resample": True, "dt": dt}) for dt in (0.02, 0.04)],
)
def test_an_uneven_log_is_resampled_on_request(save, unit, scale, options):
    times = np.cumsum(np.random.default_rng(2).uniform(0.004, 0.036, 3000))
    path = save(log(scale * times, *continuous(times), header=f"time{unit},u,y"))
    with pytest.raises(dp.DataError, match="not evenly spaced.*resample=True"):
        dp.DataPlant.from_file(path, "u", "y")
    plant = dp.DataPlant.from_file(path, "u", "y", **options)
    assert "with 'u' held and 'y' interpolated" in plant.assumptions[-1]
    assert_is_the_lag(plant)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
@pytest.mark.parametrize("layout", ["empty cells", "own times", "arrays"])
def test_channels_at_rates_of_their_own(save, tmp_path, layout):
    times = np.arange(3000) / 100
    u, y = continuous(times)
    slow = [times[::5].tolist(), y[::5].tolist()]
    if layout == "arrays":
        np.savez(path := tmp_path / "run.npz", t_u=times, u=u, t_y=slow[0], y=slow[1])
    elif layout == "own times":
        padded = (np.array(column + [""] * 2400, object) for column in slow)
        path = save(log(times, u, *padded, header="time,u,time,y"))
    else:
        path = save(log(times, u, np.where(np.arange(3000) % 5, "", y.astype(str))))
    with pytest.raises(dp.DataError, match="resample=True"):
        dp.DataPlant.from_file(path, "u", "y")
    plant = dp.DataPlant.from_file(path, "u", "y", resample=True)
    assert plant.dt == pytest.approx(0.05)
    assert_is_the_lag(plant)
    record = dp.read_record(path, resample=True)
    np.testing.assert_allclose([record["u"], record["y"]], [u[::5], y[::5]], atol=1e-9)
    assert main(["analyze", str(path), "--inputs=u", "--outputs=y", "--resample"]) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resample": 1e-9}, "past the limit of 134217728"),
        ({"resample": 100}, "less than one step"),
        ({"resample": -1}, "True or a sample time"),
        ({"resample": 0.02, "dt": 0.01}, "leave one out"),
        ({"resample": True, "time": "none"}, "Leave one out"),
    ],
)
def test_resampling_refuses(save, options, message):
    with pytest.raises(dp.DataError, match=message):
        dp.DataPlant.from_file(save(log(T, U, Y)), "u", "y", **options)


@pytest.mark.parametrize("dt", [None, 0.01])
def test_frames_that_run_newest_first(dt):
    frame = pd.DataFrame({"u": U, "y": Y}, pd.to_timedelta(T, unit="s"))[::-1]
    with pytest.warns(dp.DataWarning, match="newest first"):
        assert gain(dp.DataPlant(frame["u"], frame["y"], dt)) == pytest.approx(2)


def test_frames_with_lost_rows():
    frame = pd.DataFrame({"u": U, "y": Y}, T).iloc[LOST]
    plant = dp.DataPlant(frame["u"], frame["y"], gaps=True, reference=frame["u"])
    assert (plant.exact, gain(plant)) == (True, pytest.approx(2))
    assert any("taken as seconds" in text for text in plant.assumptions)


def test_a_record_of_the_second_format_opens():
    # Read with gaps=True from times 0, 1, 2, 4, 5, 6 without a unit. Never rewrite it.
    stored = (Path(__file__).parents[1] / "cases" / "format-2-record.pickle").read_bytes()
    for record in (pickle.loads(stored), pickle.loads(pickle.dumps(pickle.loads(stored)))):
        np.testing.assert_array_equal(record["u"], [3, 1, 4, math.nan, 1, 5, 9])
        assert "taken as seconds" in record.assumptions[0]


def test_a_real_step_test_needs_no_option(reference_data):
    with pytest.warns(dp.DataWarning, match="doubled"):
        record = dp.read_record(reference_data / "measured" / "tclab_one_step.csv")
    assert record.dt == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("setting", "dt", "doubt"),
    [
        ("Sample rate: 10,000 Hz", None, "group thousands"),
        ("Sample rate,1,000", None, "group thousands"),
        ("Sample Interval: 10", 10, "If milliseconds are meant"),
        ("fs = 100\ndt = 0.02", None, "disagree"),
    ],
)
def test_doubtful_settings(save, setting, dt, doubt):
    path = save(log(U, Y, header=f"{setting}\nu,y"))
    with pytest.warns(dp.DataWarning, match=doubt):
        assert dp.read_record(path).dt == dt
    assert dp.DataPlant.from_file(path, "u", "y", dt=1e-4).dt == 1e-4


@pytest.mark.parametrize("setting", ["Sample rate: 5000 ms", "Sample Interval,00:00:05"])
def test_settings_with_a_unit_assume_nothing(save, setting):
    record = dp.read_record(save(log(U, Y, header=f"{setting}\nu,y")))
    assert (record.dt, record.assumptions) == (5, ())


@pytest.mark.parametrize("name", ["Record", "No.", "RecNo", "Scan"])
def test_a_counter_that_runs_down(save, name):
    with pytest.warns(dp.DataWarning, match="newest first"):
        record = dp.read_record(save(log(ROWS[::-1], U[::-1], Y[::-1], header=f"{name},u,y")))
    np.testing.assert_array_equal(record["y"], Y)


@pytest.mark.parametrize("line", ["time (s),u,y", "rst:0x1 (POWERON)", "1.0,0.31.01,0.2,0.1"])
def test_a_foreign_row_is_a_gap(save, line):
    path = save(log(T, U, Y).replace(f"1.0,{U[100]},{Y[100]}", line))
    with pytest.raises(dp.DataError, match="row 10[23].*gaps=True"):
        dp.DataPlant.from_file(path, "u", "y")
    with pytest.warns(dp.DataWarning, match="taken as gaps: 1, from row 102"):
        assert gain(dp.DataPlant.from_file(path, "u", "y", gaps=True)) == pytest.approx(2)


@pytest.mark.parametrize("every", [30, 33, 120])
def test_an_input_that_is_logged_on_change(save, every):
    rows = np.arange(1200)
    u = U[rows // every]
    cells = np.where(rows % every, "", u.astype(str))
    path = save(log(rows / 100, cells, signal.lfilter([0, 0.4], [1, -0.8], u)))
    assert gain(dp.DataPlant.from_file(path, "u", "y", resample=True)) == pytest.approx(2)


def test_resampling_splits_where_the_clock_starts_anew(save):
    path = save(log(np.tile(T, 2), np.tile(U, 2), np.tile(Y, 2)))
    with pytest.raises(dp.DataError, match="starts anew.*gaps=True"):
        dp.DataPlant.from_file(path, "u", "y", resample=True)
    plant = dp.DataPlant.from_file(path, "u", "y", resample=True, gaps=True)
    assert (plant.exact, gain(plant)) == (True, pytest.approx(2))


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_a_noisy_log_with_many_gaps():
    def interval(random):
        u = np.repeat(random.uniform(-1, 1, 150), 8)
        y = signal.lfilter([0, 0.2], [1, -0.9], u) + 0.01 * random.standard_normal(len(u))
        y[::66] = math.nan
        return dp.l2_gain(dp.DataPlant(u, y, gaps=True)).interval

    intervals = [interval(np.random.default_rng(seed)) for seed in range(40)]
    assert all(1.9 < low < high < 2.1 for low, high in intervals)
    assert_covers(covers(ends, 2) for ends in intervals)
