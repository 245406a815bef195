"""Hankel products against the dense matrix, and ranks against what theory gives."""

import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dissipa as dp
import oracles


@pytest.mark.parametrize(
    ("lengths", "channels", "depth"),
    [([1], 1, 1), ([9], 2, 9), ([30, 7, 12], 3, 5), ([4300], 2, 130), ([4300, 4200], 1, 4170)],
)
def test_products_match_the_dense_matrix(lengths, channels, depth):
    rng = np.random.default_rng(0)
    signals = [rng.standard_normal((length, channels)) for length in lengths]
    dense = np.hstack([oracles.hankel(signal, depth).T for signal in signals])
    H = pickle.loads(pickle.dumps(dp.hankel(signals, depth)))
    assert_array_equal(H.toarray(), dense)
    for operator, matrix in ((H, dense), (H.T, dense.T)):
        x = rng.standard_normal((matrix.shape[1], 2))
        for factor in (x, x[:, 0], x @ [1, 1j]):
            assert_allclose(operator @ factor, matrix @ factor, atol=1e-10)


def test_a_matrix_too_large_to_form_still_multiplies():
    H = dp.hankel(np.arange(200_000), 100_000)
    assert_allclose(H @ np.ones(100_001), 100_001 * (np.arange(100_000) + 50_000))
    with pytest.raises(dp.DataError, match="limit"):
        H.toarray()


def test_the_operator_keeps_its_own_copy():
    signal = np.ones(5)
    H = dp.hankel(signal, 1)
    signal[:] = H.toarray()[:] = 0
    assert H.toarray().all()


@pytest.mark.parametrize("function", [dp.hankel, dp.excitation_rank])
@pytest.mark.parametrize(
    ("signal", "depth", "message"),
    [
        (np.ones(5), 6, "from 1 to 5"),
        (np.ones(5), 1.5, "whole number"),
        ([np.ones(9), np.ones(5)], 6, "shortest"),
        (np.ones((2, 9)), 1, "transposed"),
        ([1, np.nan], 1, "NaN"),
    ],
)
def test_bad_input_is_refused(function, signal, depth, message):
    with pytest.raises(dp.DataError, match=message):
        function(signal, depth)


def test_excitation():
    time = np.arange(5000)
    sines = np.sin(0.3 * time) + 1e-6 * np.sin(1.1 * time)
    assert [dp.excitation_rank(sines, depth).found for depth in (3, 4, 5, 40)] == [3, 4, 4, 4]
    assert dp.excitation_rank(sines, 4)
    assert repr(dp.excitation_rank(np.zeros(9), 2)) == "rank 0, 2 needed: fails"
    assert dp.excitation_rank([np.ones(9), (-1.0) ** np.arange(9)], 2).holds
    with pytest.raises(dp.DataError, match="limit"):
        dp.excitation_rank(sines, 2000)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_ranks_of_a_record_in_any_units(unit):
    rng = np.random.default_rng(0)
    u = rng.standard_normal((1500, 2))
    y = oracles.simulate(oracles.random_system(rng, 8, 2, 3), u) * [unit, 1, 1 / unit]
    for depth in range(1, 7):
        rank = 2 * depth + min(3 * depth, 8)
        lemma = dp.fundamental_rank(u, y, depth, order=8)
        assert (lemma.found, lemma.needed) == (rank, 2 * depth + 8)
        extended = dp.extended_state_rank(u, y, depth)
        assert (extended.found, extended.needed) == (rank + 2, 5 * depth + 2)
    assert dp.fundamental_rank(u, y, 5).holds
    noisy = y * (1 + 1e-6 * rng.standard_normal(y.shape))
    assert dp.fundamental_rank(u, noisy, 5, order=8).found == 25


def test_the_rank_figure(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    script = Path(__file__).parents[2] / "examples" / "rank_figure.py"
    monkeypatch.setattr(sys, "argv", [str(script), str(tmp_path / "rank.png")])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        f"Fundamental lemma: holds at depths {list(range(7, 15))}",
        f"Extended state: holds at depths {list(range(1, 7))}",
    ]
    assert (tmp_path / "rank.png").read_bytes().startswith(b"\x89PNG")
