"""The simulated rigs behind bench/bench_rigs.py, and how their answers are judged."""

import math

import numpy as np
import pytest

import random_rigs
import rig_study
import rigs
from checks import assert_covers


@pytest.mark.parametrize(("seed", "experiment"), list(enumerate(random_rigs.EXPERIMENTS)))
def test_a_random_rig_has_a_usual_controller_and_a_short_record(seed, experiment):
    rig = random_rigs.draw(experiment, seed).rig
    assert 1.2 <= rigs.peak(rig) <= 2.5
    assert sum(map(len, rig.y)) <= 1.02 * random_rigs.MOST_SAMPLES
    assert all(np.isfinite(y).all() for y in rig.y)


@pytest.mark.parametrize(("runs", "least"), [(40, 33), (100, 87)])
def test_the_bound_on_coverage(runs, least):
    assert_covers(np.arange(runs) < least)
    with pytest.raises(AssertionError, match=f"{least - 1} of {runs} cover"):
        assert_covers(np.arange(runs) < least - 1)


def test_a_small_pool_is_refused():
    with pytest.raises(AssertionError, match="at least 40"):
        assert_covers([True] * 39)


def test_a_refusal_is_not_covered():
    run = rig_study.run_rig(rigs.Rig(np.ones(3), np.ones(3), rigs.RESONANT, rigs.PI))
    assert (run.verdict, run.covered, run.half_width) == ("refused", False, math.inf)
    assert not rig_study.honest(run, {"range": [0, math.inf]})
