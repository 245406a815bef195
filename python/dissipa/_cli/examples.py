"""The two examples of Spin, Verhoek, Heemels, van de Wouw and Tóth, arXiv 2304.01859."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import dissipa as dp


@dataclass(frozen=True)
class Example:
    """A loop around a known plant, and the length of the record to simulate from it."""

    title: str
    plant: dp.Model
    controller: dp.Model
    weights: dict[str, dp.Model]
    samples: int
    remark: str


def tracking() -> Example:
    """Return the first example: the sensitivity of a first-order plant under PI control."""
    return Example(
        title="Example 1: sensitivity of (z+0.5)/(z-0.5) under the controller (z+0.3)/(z-1)",
        plant=dp.tf([1, 0.5], [1, -0.5]),
        controller=dp.tf([1, 0.3], [1, -1]),
        weights={},
        samples=300,
        remark="The paper gives 1.0428 at horizon inf. Its L = 40 is horizon 37.",
    )


def _two_masses(dt: float) -> dp.Model:
    """Return the position of the first mass under a held force on the second."""
    from scipy.linalg import expm

    m1, m2, d1, d2, k1, k2 = 10.0, 0.5, 200.0, 10.0, 3000.0, 1000.0
    # The exponential of [A B; 0 0] dt holds the zero-order-hold A and B.
    rates = [
        [0, 1, 0, 0, 0],
        [-(k1 + k2) / m1, -(d1 + d2) / m1, k2 / m1, d2 / m1, 0],
        [0, 0, 0, 1, 0],
        [k2 / m2, d2 / m2, -k2 / m2, -d2 / m2, 1 / m2],
        [0, 0, 0, 0, 0],
    ]
    step = expm(dt * np.array(rates))
    return dp.ss(step[:4, :4], step[:4, 4:], [[1, 0, 0, 0]], [[0]], dt=dt)


def two_mass() -> Example:
    """Return the second example: mixed sensitivity of two masses with springs and dampers."""
    controller = dp.ss(
        [
            [0.9998, 0.0, 0.0, 0.0, 0.0, 0.0],
            [0.0, 0.3333, 10.0, 0.0, 0.0, 0.0],
            [0.378694924402, -0.02930835786251, -0.9278362905493, 0.0, 0.0, 0.0],
            [
                6.011628288501,
                -0.4652582906782,
                -26.67670324467,
                -0.5687718279867,
                -0.9817289363463,
                -0.04854835792753,
            ],
            [
                2.312363474461,
                -0.1789608781388,
                -7.24676174413,
                -0.1196305728785,
                -0.1312181796861,
                -0.01640157101936,
            ],
            [
                -16.97130118885,
                1.313460879943,
                31.69806279809,
                0.7598547880146,
                13.67459233009,
                0.041107979675,
            ],
        ],
        [
            [94.86832980505],
            [0.0],
            [17.85408683195],
            [283.4263850613],
            [109.0195183504],
            [-800.1350574089],
        ],
        [
            [
                1.724919354794,
                -0.1334967819125,
                -5.769338107638,
                -0.1166430882034,
                0.03762621563,
                -0.008366645820065,
            ]
        ],
        [[81.32366703154]],
    )
    return Example(
        title="Example 2: mixed sensitivity [ws S; wt T] of two masses with springs and dampers",
        plant=_two_masses(0.1),
        controller=controller,
        weights={
            "ws": dp.tf([0.7741, -0.7641], [1, -0.9998]),
            "wt": dp.tf([25.9, -25.38], [1, -0.3333]),
        },
        samples=400,
        remark="The paper gives 0.9779 for a controller that it does not print. This one was "
        "designed for the printed, rounded weights.",
    )
