"""Twenty loops with model-based answers, each from a simulated record alone."""

import math

import pytest

import dissipa as dp
import oracles
from checks import assert_close, case_loop


@pytest.mark.parametrize("source", ["model", 0, 1, 2])
@pytest.mark.parametrize("name", oracles.CASES)
def test_case(name, source):
    case = oracles.CASES[name]
    plant = None if source == "model" else dp.DataPlant(*oracles.case_record(case, seed=source))
    assert plant is None or plant.exact
    system = case_loop(case, plant)

    for horizon, expected in case["gain"].items():
        result = dp.l2_gain(system, float(horizon))
        # A gain of zero is judged against that of one more sample.
        assert_close(result.value, float(expected), scale=float(expected) or case["gain"]["2"])
        assert result.stable is case["stable"]
        assert result.interval is None
    for horizon, expected in case.get("input_passivity_index", {}).items():
        found = dp.passivity_index(system, int(horizon)).value
        assert_close(found, expected, scale=case["gain"][horizon])


def test_first_example_of_the_paper(paper_plant, paper_loop):
    assert (paper_plant.order, paper_plant.lag, paper_plant.samples) == (1, 1, 300)
    assert_close(dp.l2_gain(paper_loop, 37).value, 1.0384974864, rtol=1e-10)
    assert_close(dp.l2_gain(paper_loop, math.inf).value, 1.0428270, rtol=1e-7)
    assert dp.l2_gain(paper_loop, 37).warnings == ()
