"""The paper's LMI by eigenvalues and as an SDP, against the dense convolution matrix."""

import math

import numpy as np
import pytest

import dissipa as dp
import oracles
from dissipa._lmi import sdp

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
DENSE = ("nullspace", "sdp")


@pytest.mark.parametrize(("method", "rows"), [("nullspace", 400), ("sdp", 20)])
@pytest.mark.parametrize("name", oracles.CASES)
def test_shared_cases(name, method, rows):
    case = oracles.CASES[name]
    models = {part: dp.ss(*system) for part, system in oracles.case_systems(case).items()}
    del models["plant"]
    system = dp.DataPlant(*oracles.case_record(case))
    if models:
        system = dp.mixed_sensitivity(system, models.pop("controller"), **models)
    horizons = [float(key) for key in case["gain"] if float(key) * system.inputs <= rows]
    assert horizons
    for horizon in horizons:
        key = str(int(horizon))
        expected = float(case["gain"][key])
        if not case["stable"] and expected > 1e8:
            continue
        result, auto = dp.l2_gain(system, horizon, method), dp.l2_gain(system, horizon)
        tolerance = 1e-5 * (expected or case["gain"]["2"])
        assert abs(result.value - expected) <= tolerance
        assert abs(result.value - auto.value) <= tolerance
        assert (result.stable, result.warnings) == (case["stable"], auto.warnings)
        if key in case.get("input_passivity_index", {}):
            verdict = dp.check_dissipativity(system, dp.Supply.passivity(), horizon, method)
            assert abs(verdict.margin - case["input_passivity_index"][key]) <= tolerance


@pytest.mark.parametrize("method", DENSE)
@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_general_supply_in_any_units(method, unit):
    rng = np.random.default_rng(1)
    units = np.array([unit, 1.0, 1e3])
    system = oracles.scaled(oracles.random_system(rng, 4, 2, 3), left=units)
    S, R = rng.standard_normal((2, 3)) / units, np.diag([-1, 0.5, -2] / units**2)
    least = oracles.supply_spectrum(system, np.zeros((2, 2)), S, R, 8)[0]
    for factor in (0.999, 1.001):
        supply = dp.Supply(-factor * least, S, R)
        verdict = dp.check_dissipativity(dp.ss(*system), supply, 8, method)
        assert verdict.margin == pytest.approx((1 - factor) * least, abs=-1e-6 * least)
        assert verdict.holds is (factor > 1)
    gain = dp.l2_gain(dp.ss(*system), 8, method).value
    assert gain / oracles.gain(system, 8) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("method", DENSE)
def test_a_margin_of_zero_holds(method):
    assert dp.check_dissipativity(dp.tf([1], [1, 0]), dp.Supply.gain(1), 10, method).holds


def test_unstable_systems_are_accurate_or_refused():
    model, outcomes = dp.tf([1, 0], [1, -1.5]), set()
    for horizon in range(10, 130, 10):
        try:
            value = dp.l2_gain(model, horizon, "nullspace").value
        except dp.SolverError:
            outcomes.add("refused")
        else:
            outcomes.add("accurate")
            assert value == pytest.approx(oracles.gain(oracles.matrices(model), horizon), rel=1e-5)
    assert outcomes == {"accurate", "refused"}
    with pytest.raises(dp.SolverError, match="method='auto'"):
        dp.check_dissipativity(model, dp.Supply(0, 0, 1), 45, "nullspace")


def test_the_solver_is_passed_on_and_its_failure_is_no_verdict(paper_loop, monkeypatch):
    gain = dp.l2_gain(paper_loop, 10, "sdp", solver="scs")
    assert gain.value == pytest.approx(oracles.gain(oracles.matrices(paper_loop.model), 10), 1e-5)
    with pytest.raises(dp.SolverError, match="OSQP"):
        dp.check_dissipativity(paper_loop, dp.Supply.gain(2), 10, "sdp", solver="OSQP")
    monkeypatch.setitem(sdp._OPTIONS, "SCS", {"max_iters": 3})
    with pytest.raises(dp.SolverError, match="nothing of the system"):
        dp.check_dissipativity(paper_loop, dp.Supply.gain(2), 10, "sdp", solver="SCS")


@pytest.mark.parametrize(
    ("horizon", "method", "solver", "message"),
    [
        (math.inf, "nullspace", None, "method='auto'"),
        (1e12, "nullspace", None, "method='auto'"),
        (101, "sdp", "SCS", "method='auto'"),
        (150, "sdp", "CLARABEL", "method='auto'"),
        (5, "sdp", "nonesuch", "CLARABEL"),
        (5, "auto", "SCS", "method='sdp'"),
    ],
)
def test_refusals(paper_loop, horizon, method, solver, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.l2_gain(paper_loop, horizon, method, solver=solver)
