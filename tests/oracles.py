"""Answers that owe nothing to dissipa, and simulated records. A system is a tuple (A, B, C, D)."""

import json
from pathlib import Path

import control
import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.signal

# The gains and indices of each case come from the dense convolution matrix, and from SLICOT's
# AB13DD at the infinite horizon.
CASES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parent / "cases" / "loops.json").read_text())
}


def static(gain):
    D = np.atleast_2d(np.asarray(gain, float))
    return np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D


def matrices(model):
    """The system of anything with attributes A, B, C and D."""
    return tuple(np.asarray(getattr(model, name), float) for name in "ABCD")


def case_systems(case):
    """Those of plant, controller, ws and wt that the case has."""
    return {
        part: tuple(np.array(case[part][name]) for name in "ABCD")
        if case[part]["A"]
        else static(case[part]["D"])
        for part in ("plant", "controller", "ws", "wt")
        if part in case
    }


def case_record(case, seed=0, samples=None):
    """A simulated record of the case's plant."""
    systems, recipe = case_systems(case), case["record"]
    u, y = record(
        systems["plant"],
        samples or recipe["samples"],
        np.random.default_rng(seed),
        systems["controller"] if recipe.get("closed_loop") else None,
    )
    return u + recipe.get("input_offset", 0.0), y + recipe.get("output_offset", 0.0)


def simulate(system, u, x0=None):
    A, B, C, D = system
    u = np.reshape(u, (len(u), -1))
    x = np.zeros(len(A)) if x0 is None else x0
    states = np.empty((len(u), len(A)))
    for t, pushed in enumerate(u @ B.T):
        states[t] = x
        x = A @ x + pushed
    return states @ C.T + u @ D.T


def record(plant, samples, rng, controller=None):
    """(u, y) under unit white noise, not from rest. A controller's output adds to the noise."""
    run_in = 50
    u = rng.standard_normal((run_in + samples, plant[3].shape[1]))
    if controller is not None:
        # u = noise - K y is the sensitivity at the plant input. The output is simulated inside
        # the loop, since an unstable plant would drift from it on its own.
        both = simulate(mixed_sensitivity(controller, plant, ws=static(1), wu=static(1)), u)
        u, y = np.hsplit(both, [u.shape[1]])
    else:
        y = simulate(plant, u)
    return u[run_in:], y[run_in:]


def filtered(system, u):
    """`simulate` from rest without a loop over samples: a first-order filter per Schur state."""
    A, B, C, D = system
    if not len(A):
        return u @ D.T
    T, Z = scipy.linalg.schur(A, output="complex")
    states = Z.conj().T @ B @ u.T
    for i in reversed(range(len(A))):
        pushed = states[i] + T[i, i + 1 :] @ states[i + 1 :]
        states[i] = scipy.signal.lfilter([0, 1], [1, -T[i, i]], pushed)
    return (C @ Z @ states).real.T + u @ D.T


def noise_kinds(case):
    """The kinds of `noisy_record` that can be taken of this case."""
    kinds = [] if case["record"].get("closed_loop") else ["white", "coloured", "process"]
    return kinds + ["closed-loop"] * ("controller" in case and case["stable"])


def noisy_record(case, kind, seed, samples=2000, decibels=20):
    """A simulated (u, y) under white excitation, with each output `decibels` above its noise.

    white, coloured: noise on the output, the latter with a pole at 0.8.
    process: half the noise's power is white on the output, and half enters at the states.
    closed-loop: u = excitation - K y, where y holds white noise, which so reaches u.
    """
    run_in = 200
    systems, rng = case_systems(case), np.random.default_rng(seed)
    A, _, C, D = plant = systems["plant"]
    u = rng.standard_normal((run_in + samples, D.shape[1]))
    noise = rng.standard_normal((run_in + samples, len(D)))
    level = 10 ** (-decibels / 20)
    if kind == "closed-loop":
        K, one = systems["controller"], static(1)
        u, y = np.hsplit(filtered(mixed_sensitivity(K, plant, one, one), u), [D.shape[1]])
        noise *= level * y[run_in:].std(axis=0)
        # The noise acts as a negative reference: y gains S noise, and u loses K S noise.
        dy, du = np.hsplit(filtered(mixed_sensitivity(plant, K, one, one), noise), [len(D)])
        return (u - du)[run_in:], (y + dy)[run_in:]
    y = filtered(plant, u)
    size = level * y[run_in:].std(axis=0)
    if kind == "white":
        noise *= size
    elif kind == "coloured":
        noise = size * scipy.signal.lfilter([0.6], [1, -0.8], noise, axis=0)
    elif kind == "process":
        pushes = rng.standard_normal((run_in + samples, len(A)))
        stirred = filtered((A, np.eye(len(A)), C, np.zeros_like(C)), pushes)
        noise = (size * noise + stirred * (size / stirred.std(axis=0)).min()) / np.sqrt(2)
    else:
        raise ValueError(kind)
    return u[run_in:], (y + noise)[run_in:]


def random_system(rng, order, inputs, outputs, radius=0.9, feedthrough=True):
    A = rng.standard_normal((order, order))
    if order:
        A *= radius / np.abs(np.linalg.eigvals(A)).max()
    B, C = rng.standard_normal((order, inputs)), rng.standard_normal((outputs, order))
    return A, B, C, rng.standard_normal((outputs, inputs)) * feedthrough


def scaled(system, left=1.0, right=1.0):
    """diag(left) system diag(right)."""
    A, B, C, D = system
    left = np.reshape(left, (-1, 1))
    return A, B * right, left * C, left * D * right


def mixed_sensitivity(plant, controller, ws=None, wu=None, wt=None):
    """r -> [ws e; wu u; wt y], solved for e by hand."""
    (Ap, Bp, Cp, Dp), (Ak, Bk, Ck, Dk) = plant, controller
    p, n, k = len(Dp), len(Ap), len(Ak)
    # Each signal as a matrix that acts on (plant state, controller state, r).
    xp, xk, r = np.vsplit(np.eye(n + k + p), [n, n + k])
    e = np.linalg.solve(np.eye(p) + Dp @ Dk, r - Cp @ xp - Dp @ Ck @ xk)
    u = Ck @ xk + Dk @ e
    step = np.vstack([Ap @ xp + Bp @ u, Ak @ xk + Bk @ e])
    pairs = [(w, s) for w, s in ((ws, e), (wu, u), (wt, r - e)) if w is not None]
    pairs = pairs or [(static(1), e)]
    weights = [copy for w, s in pairs for copy in [w] * (len(s) // w[3].shape[1])]
    Aw, Bw, Cw, Dw = (scipy.linalg.block_diag(*group) for group in zip(*weights, strict=True))
    A, B = np.hsplit(step, [n + k])
    C, D = np.hsplit(np.vstack([signal for _, signal in pairs]), [n + k])
    return (
        np.block([[A, np.zeros((n + k, len(Aw)))], [Bw @ C, Aw]]),
        np.vstack([B, Bw @ D]),
        np.hstack([Dw @ C, Cw]),
        Dw @ D,
    )


def convolution(system, horizon):
    """The matrix T with z = T w from rest, samples stacked: the appendix of the paper."""
    A, B, C, D = system
    markov, pushed = [D], B
    for _ in range(horizon - 1):
        markov.append(C @ pushed)
        pushed = A @ pushed
    delay = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    blocks = np.array(markov)[np.abs(delay)] * (delay >= 0)[:, :, None, None]
    return blocks.transpose(0, 2, 1, 3).reshape(horizon * len(D), -1)


def response(system, frequencies):
    """The frequency response, as (frequencies, outputs, inputs)."""
    A, B, C, D = system
    z = np.exp(1j * np.reshape(frequencies, (-1, 1, 1)))
    return C @ np.linalg.solve(z * np.eye(len(A)) - A, B[None]) + D


def peak_gain(system):
    """SLICOT's peak of the frequency response, or a higher one that a refined grid finds.

    SLICOT can settle on the lower of two nearly equal peaks. A value of the response never lies
    above the peak, so the greater answer is the better one. Without Slycot the grid answers alone.
    """
    poles = np.linalg.eigvals(system[0])
    if control.exception.slycot_check():
        claimed, at = control.linfnorm(control.ss(*system, True), tol=1e-12)
    else:
        claimed, at = np.inf if (np.abs(np.abs(poles) - 1) < 1e-12).any() else 0.0, 0.0
    if np.isinf(claimed):
        return claimed

    def size(frequencies):
        return np.linalg.norm(response(system, frequencies), 2, axis=(1, 2))

    # A resonance is as wide as its pole is far from the unit circle.
    near = np.angle(poles) + np.outer([-2, -1, -0.5, 0, 0.5, 1, 2], 1 - np.abs(poles))
    spread = np.linspace(0, np.pi, 400), np.geomspace(1e-8, np.pi, 400)
    grid = np.unique(np.abs(np.hstack([at, near.ravel(), *spread])).clip(max=np.pi).round(13))
    values = size(grid)
    beside = np.r_[0, values, 0]
    peaks = np.flatnonzero((values >= beside[:-2]) & (values >= beside[2:]))
    found = values.max()
    for k in peaks[np.argsort(-values[peaks])[:8]]:
        low, high = grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]
        refined = scipy.optimize.minimize_scalar(
            lambda share, low, high: -size(low + share * (high - low))[0],
            bounds=(0, 1),
            args=(low, high),
            method="bounded",
            options={"xatol": 1e-8},
        )
        found = max(found, -refined.fun)
    assert claimed <= found * (1 + 1e-6), f"The response does not confirm SLICOT's {claimed}."
    return max(claimed, found)


def gain(system, horizon):
    if horizon == np.inf:
        return peak_gain(system)
    return np.linalg.norm(convolution(system, horizon), 2)


def supply_spectrum(system, Q, S, R, horizon):
    """The eigenvalues of the total supply as a form in w, ascending. The first is the margin."""
    T, identity = convolution(system, horizon), np.eye(horizon)
    cross = np.kron(identity, S) @ T
    form = np.kron(identity, Q) + cross + cross.T + T.T @ np.kron(identity, R) @ T
    return np.linalg.eigvalsh(form)


def total_supply(w, z, Q, S, R):
    return np.sum(w @ Q * w) + 2 * np.sum(w @ S * z) + np.sum(z @ R * z)


def passivity_index(system, horizon, kind):
    """For the output index D must be invertible: it is then the input index of the inverse."""
    T = convolution(system, horizon)
    T = T if kind == "input" else np.linalg.inv(T)
    return np.linalg.eigvalsh(T + T.T)[0] / 2


def spectral_radius(system):
    return np.abs(np.linalg.eigvals(system[0])).max(initial=0.0)


def hankel(signal, depth):
    """One window a row: [signal(t), signal(t + 1), ...]."""
    windows = len(signal) - depth + 1
    return np.hstack([signal[shift : shift + windows] for shift in range(depth)])


def mirror_experiments(reference_data, part="train"):
    """The "train" or "test" experiments of the CubeSpec steering mirror, each with both periods."""
    # The axes are sample, channel, experiment and period.
    stored = (
        np.load(reference_data / "measured" / f"fsm_{name}_100mV_{part}.npy") for name in "uy"
    )
    return tuple(
        list(array.transpose(2, 3, 0, 1).reshape(array.shape[2], -1, 3)) for array in stored
    )


def case_truth(case):
    """The system that the case analyses."""
    systems = case_systems(case)
    return mixed_sensitivity(**systems) if "controller" in systems else systems["plant"]
