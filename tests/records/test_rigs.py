"""The simulated rigs behind bench/bench_rigs.py, and how their answers are judged."""

import math

import numpy as np
import pytest

import random_rigs
import rig_study
import rigs


@pytest.mark.parametrize(("seed", "experiment"), list(enumerate(random_rigs.EXPERIMENTS)))
def test_a_random_rig_has_a_usual_controller_and_a_short_record(seed, experiment):
    rig = random_rigs.draw(experiment, seed).rig
    assert 1.2 <= rigs.peak(rig) <= 2.5
    assert sum(map(len, rig.y)) <= 1.02 * random_rigs.MOST_SAMPLES
    assert all(np.isfinite(y).all() for y in rig.y)


def test_a_refusal_is_not_covered():
    run = rig_study.run_rig(rigs.Rig(np.ones(3), np.ones(3), rigs.RESONANT, rigs.PI))
    assert (run.verdict, run.covered, run.half_width) == ("refused", False, math.inf)
    assert not rig_study.honest(run, {"range": [0, math.inf]})
