"""Supplies, horizons, verdicts and indices, on systems with answers in closed form."""

import math

import numpy as np
import pytest

import dissipa as dp
import oracles
from checks import assert_close
from dissipa import _core

# 1 + 0.5 / z traces a circle of radius 0.5 around 1.
CIRCLE = dp.tf([1, 0.5], [1, 0])
DELAY = dp.tf(1, [1, 0])

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")


@pytest.mark.parametrize("horizon", [1, 2, 3, 64, 1000, 12345, 1e6, 1e12])
def test_gain_of_a_summator_at_any_horizon(horizon):
    result = dp.l2_gain(dp.tf([1, 0], [1, -1]), horizon)
    assert_close(result.value, 0.5 / math.sin(math.pi / (4 * horizon + 2)))
    assert result.horizon == horizon
    assert result.stable is False


def test_an_exploding_gain_is_inf_and_never_nan():
    assert dp.l2_gain(dp.tf(1, [1, -2]), 1e12).value == math.inf


def test_gain_of_nothing():
    result = dp.l2_gain(DELAY, 1)
    assert result.value == 0
    assert_close(np.linalg.norm(result.worst_case()[0]), 1)
    assert dp.l2_gain(0, math.inf).value == 0


def test_frequency_of_the_peak():
    assert_close(dp.l2_gain(dp.tf(1, [1, 0, 0.9]), math.inf).frequency, math.pi / 2, rtol=1e-4)


def test_gain_curve_keeps_the_order_given(paper_loop):
    expected = oracles.CASES["paper-siso"]["gain"]
    keys = ["300", "1", "inf", "37", "1"]
    curve = dp.gain_curve(paper_loop, map(float, keys))
    assert curve.horizons.tolist() == [300, 1, math.inf, 37, 1]
    np.testing.assert_allclose(curve.values, [expected[key] for key in keys], rtol=1e-8)
    assert curve.stable is True


def test_a_long_worst_case(paper_loop):
    result = dp.l2_gain(paper_loop, 20_000)
    w, _ = result.worst_case()
    systems = oracles.case_systems(oracles.CASES["paper-siso"])
    z = oracles.simulate(oracles.mixed_sensitivity(**systems), w)
    assert_close(np.linalg.norm(z) / np.linalg.norm(w), result.value)


@pytest.mark.parametrize(
    ("supply", "margin"),
    [
        (dp.Supply.gain(2), 4 - 1.5**2),
        (dp.Supply.gain(1), 1 - 1.5**2),
        (dp.Supply.passivity(), 0.5),
        (dp.Supply.passivity(input_index=0.6), -0.1),
        (dp.Supply.passivity(output_index=1), 1.5 - 1.5**2),
        (dp.Supply.sector(0, 2), 0.75),
        (dp.Supply.sector(0.6, 1.4), 0.4**2 - 0.5**2),
        (dp.Supply.sector(0.2, math.inf), 0.3),
        (dp.Supply(0, 1, 0), 1.0),
        (dp.Supply([[1]], [[0]], [[2]]), 1.5),
    ],
    ids=repr,
)
@pytest.mark.parametrize("horizon", [1e9, math.inf])
def test_named_supplies(supply, margin, horizon):
    verdict = dp.check_dissipativity(CIRCLE, supply, horizon)
    assert_close(verdict.margin, margin)
    assert verdict.holds is bool(verdict) is (margin > 0)


@pytest.mark.parametrize("horizon", [2, 50, 1e6, math.inf])
def test_a_lossless_system_holds_at_the_boundary(horizon):
    assert dp.check_dissipativity(DELAY, dp.Supply.gain(1), horizon).holds is True
    assert dp.check_dissipativity(DELAY, dp.Supply.gain(1 - 1e-6), horizon).holds is False


@pytest.mark.parametrize("horizon", [1e9, math.inf])
def test_passivity_indices_in_closed_form(horizon):
    assert_close(dp.passivity_index(CIRCLE, horizon).value, 0.5)
    assert_close(dp.passivity_index(CIRCLE, horizon, kind="output").value, 1 / 1.5)


def test_a_delay_has_no_output_index():
    # The last input adds to w'z and not to z'z, so it can make the supply as negative as it likes.
    assert dp.passivity_index(DELAY, 10, kind="output").value == -math.inf


def test_output_index_with_a_singular_feedthrough():
    assert_close(dp.passivity_index(np.diag([2.0, 0.0]), 10, kind="output").value, 0.5)


@pytest.mark.parametrize(
    "horizon",
    [0, -1, 2.5, 1e12 + 1, 10**400, -math.inf, math.nan, "10", None, True, [10]],
    ids=type,
)
def test_bad_horizon(horizon):
    for analyse in (
        lambda: dp.l2_gain(CIRCLE, horizon),
        lambda: dp.gain_curve(CIRCLE, [1, horizon]),
        lambda: dp.check_dissipativity(CIRCLE, dp.Supply.gain(1), horizon),
        lambda: dp.passivity_index(CIRCLE, horizon),
    ):
        with pytest.raises(dp.ModelError, match=r"whole number from 1 to 1e\+12"):
            analyse()


BAD_CALLS = {
    "Q is not symmetric": lambda: dp.Supply([[1, 2], [0, 1]], 0, -1),
    "R is not symmetric": lambda: dp.Supply(1, 0, 1e-20 * np.array([[1, 2], [0, 1]])),
    "square, symmetric": lambda: dp.Supply(np.ones((2, 3)), 0, -1),
    "np.diag": lambda: dp.Supply([1, 2], 0, -1),
    "S holds NaN": lambda: dp.Supply(1, math.nan, -1),
    "no gain is negative": lambda: dp.Supply.gain(-1),
    "single number": lambda: dp.Supply.passivity([1, 2]),
    "lower slope first": lambda: dp.Supply.sector(2, 1),
    r"\bQ\b": lambda: dp.check_dissipativity(CIRCLE, dp.Supply(np.eye(2), 0, -1), 5),
    r"\bS\b": lambda: dp.check_dissipativity([[1, 2]], dp.Supply(1, [[1, 2]], -1), 5),
    r"\bR\b": lambda: dp.check_dissipativity(CIRCLE, dp.Supply(1, 0, np.eye(2)), 5),
    "needs a square system": lambda: dp.check_dissipativity([[1, 2]], dp.Supply.passivity(), 5),
    "square|as many": lambda: dp.passivity_index([[1, 2]], 5),
    r"Pass Supply\(": lambda: dp.check_dissipativity(CIRCLE, 1.5, 5),
    "'input' or 'output'": lambda: dp.passivity_index(CIRCLE, 5, kind="both"),
    "method is 'fast'": lambda: dp.l2_gain(CIRCLE, 5, method="fast"),
    "horizons is 5": lambda: dp.gain_curve(CIRCLE, 5),
    "at least one horizon": lambda: dp.gain_curve(CIRCLE, []),
    "finite horizon": lambda: dp.l2_gain(CIRCLE, math.inf).worst_case(),
    "horizon|limit": lambda: dp.l2_gain(CIRCLE, _core.MAX_WORST_CASE_VALUES).worst_case(),
    "no counterexample": lambda: dp.check_dissipativity(1, dp.Supply.gain(2), 5).counterexample(),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_bad_call(message):
    with pytest.raises(dp.ModelError, match=message):
        BAD_CALLS[message]()
