"""C and Python give one answer on a simulated noisy 2 x 2 plant. tests/c has the formulas."""

import ctypes
import math
import sys
from ctypes import byref
from ctypes import c_double as Double
from ctypes import c_int64 as Long
from pathlib import Path

import numpy as np
import pytest

import dissipa as dp
from dissipa import _core

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

NAME = {"win32": "dissipa.dll", "darwin": "libdissipa.dylib"}.get(sys.platform, "libdissipa.so")
LEVEL = Double(0.95)
U = np.random.default_rng(0).standard_normal((600, 2))
TRUE = dp.ss([[0.8, 0.1], [0, 0.6]], np.eye(2), [[0.4, 0.1], [0.2, 0.5]], np.zeros((2, 2)))
Y = TRUE.simulate(U) + 0.02 * np.random.default_rng(1).standard_normal((600, 2))
K = dp.ss(np.eye(2), np.eye(2), [[0.1, 0.02], [0, 0.2]], [[0.5, 0], [0.1, 0.3]])


def call(name, *arguments):
    library = ctypes.CDLL(str(Path(_core.__file__).parent / "lib" / NAME))
    library.dissipa_last_error.restype = ctypes.c_char_p
    given = [item.ctypes if isinstance(item, np.ndarray) else item for item in arguments]
    assert getattr(library, f"dissipa_{name}")(*given) == 0, library.dissipa_last_error()


def made(name, *arguments):
    handle = ctypes.c_void_p()
    call(name, *arguments, byref(handle))
    return handle


def figure(result, which=None):
    found = [Double() for _ in range(3)]
    if which is None:
        call("result_value", result, *map(byref, found))
    else:
        call("result_figure", result, which, *map(byref, found), None)
    return pytest.approx([number.value for number in found], rel=1e-4)


@pytest.fixture(scope="module")
def systems():
    plant = made(
        "plant_from_arrays", 2, 2, 1, byref(Long(len(U))), U, np.ascontiguousarray(Y), None
    )
    controller = made("ss", 2, 2, 2, *map(np.ascontiguousarray, (K.A, K.B, K.C, K.D)))
    return plant, controller, dp.DataPlant(U, Y)


@pytest.mark.parametrize("loop", [0, 1])
def test_margins(systems, loop):
    result, theirs = made("margins", *systems[:2], loop, LEVEL), dp.margins(systems[2], K, loop)
    for which, name in [(None, "peak_sensitivity"), *enumerate(list(theirs.intervals)[1:])]:
        assert [getattr(theirs, name), *theirs.intervals[name]] == figure(result, which)


@pytest.mark.parametrize("at", [0, 1])
@pytest.mark.parametrize(("loop", "structure"), [(-1, "full"), (-2, "diagonal"), (1, "each")])
def test_disk_margins(systems, at, loop, structure):
    theirs = dp.disk_margin(systems[2], K, ("output", "input")[at], structure)
    theirs = theirs.loops[loop] if loop >= 0 else theirs
    result = made("disk_margin", *systems[:2], at, loop, LEVEL)
    assert [theirs.value, *theirs.interval] == figure(result)


def test_a_response_holds_the_true_one_between_its_ends(systems):
    grid, curves = np.array([0.1, 1.0]), np.zeros((3, 4))
    result = made("frequency_response", systems[0], 1, 0, grid, 2, Double(0.9999))
    call("result_curve", result, *curves, Long(4), None)
    true = TRUE.response(grid)[:, 1, 0]
    polar = np.column_stack([abs(true), np.angle(true)]).ravel()
    assert ((curves[1] < polar) & (polar < curves[2]) & (curves[2] - curves[1] < 0.1)).all()


def test_diagnostics_and_signals(systems):
    values, count = np.zeros(2), Long()
    for which, name in enumerate(["noise_level", "fit", None, "input_offset", "output_offset"]):
        call("plant_diagnostic", systems[0], which, values, Long(2), byref(count))
        assert name is None or values == pytest.approx(getattr(systems[2].diagnostics, name), 1e-4)
    u = np.zeros((64, 2))
    call("excitation", 1, Long(64), 2, Double(0.1), Double(math.pi), Long(3), u, Long(u.size))
    same = dp.excitation(64, kind="multisine", band=(0.1, math.pi), inputs=2, seed=3)
    np.testing.assert_allclose(u, same, atol=1e-12)
