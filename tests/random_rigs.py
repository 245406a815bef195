"""Simulated rigs with random plants, for figures that no threshold was chosen on.

`draw(experiment, seed)` gives a plant with a stabilising controller, its record under that
experiment, and one fault. Time is in samples.
"""

from typing import NamedTuple

import control as ct
import numpy as np
import scipy.signal as sg

from rigs import Rig, column, held, peak, prbs, rounded, run, s, tustin

PEAKS = (1.2, 2.5)  # Of the sensitivity.
FAULTS = ("none", "hum", "drift", "spikes", "quantisation", "friction", "oversampling")
FAMILIES = {"lags": 0.3, "resonance": 0.25, "dead time": 0.2, "integrator": 0.15, "2x2": 0.1}
MOST_SAMPLES = 10_000


class Design(NamedTuple):
    plant: ct.StateSpace
    controller: ct.StateSpace
    settling: int  # Samples.
    band: float  # The rad/sample up to which an engineer would excite it.


class Drawn(NamedTuple):
    rig: Rig
    family: str
    fault: str


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _single(rng, family, slow):
    """A plant, a controller's shape, and the settling time. `slow` stretches time."""
    lag = slow * _between(rng, 5, 40)
    delay = int(slow * rng.integers(0, 3))
    shape, settling = 1 + 1 / (lag * s), 6 * lag
    G = 1 / (lag * s + 1)
    if family == "resonance":
        w, damping = _between(rng, 0.1, 0.6) / slow, _between(rng, 0.04, 0.4)
        mode = w**2 / (s**2 + 2 * damping * w * s + w**2)
        G = mode if rng.random() < 0.5 else G + rng.uniform(0.1, 0.4) * mode
        shape, settling = 1 / s, max(settling, 5 / (damping * w))
    elif family == "integrator":
        G, shape = G / (4 * lag * s), 1 + 1 / (20 * lag * s)
    else:
        for _ in range(rng.integers(family == "lags", 3)):
            G = G / (lag * rng.uniform(0.1, 0.7) * s + 1)
        if family == "dead time":
            delay = min(int(lag * rng.uniform(0.3, 1.5)) + 2, 80)
    return held(G, 1, delay), tustin(shape, 1), settling + delay


def _coupled(rng, slow):
    lags = slow * rng.uniform(5, 25, (2, 2))
    gains = np.eye(2) + (1 - np.eye(2)) * rng.uniform(-0.5, 0.5, (2, 2))
    poles = np.exp(-1 / lags.ravel())
    B = np.tile(np.eye(2), (2, 1)) * column(gains.ravel() * (1 - poles))
    G = ct.ss(np.diag(poles), B, np.kron(np.eye(2), [1, 1]), np.zeros((2, 2)), True)
    shape = ct.ss(np.eye(2), np.diag(2 / np.diag(lags)), np.eye(2), np.eye(2), True)
    return G, shape, 6 * lags.max()


def _design(rng, family, slow):
    """Lower the controller's gain until the peak of the sensitivity falls to a random target."""
    grid = np.geomspace(1e-4, np.pi, 400)
    while True:
        G, shape, settling = _coupled(rng, slow) if family == "2x2" else _single(rng, family, slow)
        target = rng.uniform(PEAKS[0] + 0.15, PEAKS[1])
        L = np.moveaxis((G * shape)(np.exp(1j * grid), squeeze=False), -1, 0)
        for gain in np.geomspace(30, 1e-4, 120):
            least = np.linalg.svd(np.eye(G.ninputs) + gain * L, compute_uv=False)[:, -1]
            if least.min() < 1 / target:
                continue
            found = peak(Rig(None, None, G, shape * gain))
            if found < PEAKS[0]:
                break
            if found <= PEAKS[1]:
                size = _between(rng, 0.05, 20)
                band = min(max(4 * grid[least.argmin()], 0.9 / slow * (family == "resonance")), 3)
                return Design(G * size, shape * (gain / size), int(settling), band)


def _length(design, settlings):
    return int(np.clip(settlings * design.settling, 300, MOST_SAMPLES // design.plant.ninputs))


def _after_rest(rng, signal):
    return column(np.r_[np.zeros(rng.choice([1, 5, 20, 60])), signal])


def step(rng, design):
    return _after_rest(rng, np.ones(_length(design, 1.5)))


def pulse(rng, design):
    return _after_rest(rng, np.arange(_length(design, 2)) < design.settling * rng.uniform(0.1, 0.6))


def ramp(rng, design):
    rise = design.settling * rng.uniform(0.2, 1)
    return _after_rest(rng, np.minimum(np.arange(_length(design, 2.5)) / rise, 1))


def hammer(rng, design):
    width = max(int(2 / design.band), 1)
    hit = np.sin(np.pi * np.arange(1, width + 1) / (width + 1))
    return _after_rest(rng, np.r_[hit, np.zeros(_length(design, 1.5))])


def relay(rng, design):
    """A relay with hysteresis on the first output, switching the first input."""
    G, u = design.plant, np.ones(_length(design, 5))
    hysteresis = 0.15 * abs(run(G, np.ones((design.settling // 2, G.ninputs)))[:, 0]).max()
    x, level = np.zeros(G.nstates), 1.0
    for k in range(len(u)):
        if level * (G.C[0] @ x) > hysteresis:
            level = -level
        u[k], x = level, G.A @ x + G.B[:, 0] * level
    return _after_rest(rng, u)


def sweep(rng, design):
    t = np.arange(_length(design, 20))
    low, high = 2 / len(t), design.band / (2 * np.pi)
    return column(sg.chirp(t, low, t[-1], high, rng.choice(["linear", "logarithmic"]), phi=-90))


def band_limited_noise(rng, design):
    lowpass = sg.butter(6, design.band / np.pi, output="sos")
    u = sg.sosfilt(lowpass, rng.standard_normal(_length(design, 20)))
    return column(u / u.std())


def multisine(rng, design):
    period = _length(design, 20) // 8 * 2
    lines = np.arange(period // 2 + 1)
    excited = (lines > 0) & (lines <= max(design.band * period / (2 * np.pi), 10))
    u = np.fft.irfft(excited * np.exp(2j * np.pi * rng.random(len(lines))))
    return column(np.tile(u / u.std(), 4))


def binary(rng, design):
    return prbs(rng, _length(design, 20), max(int(1.5 / design.band), 1))


def set_points(rng, design):
    levels = np.r_[0, np.cumsum(rng.choice([-1, 1], 5) * rng.uniform(0.5, 1.5, 5))]
    return column(np.repeat(levels, _length(design, 9) // 6))


EXPERIMENTS = {
    "step": step,
    "pulse": pulse,
    "ramp": ramp,
    "relay": relay,
    "sweep": sweep,
    "band-limited-noise": band_limited_noise,
    "multisine": multisine,
    "hammer": hammer,
    "prbs": binary,
    "set-points": set_points,
}


def _disturbance(rng, fault, shape):
    """What the sensor adds, in standard deviations of its white noise."""
    noise = rng.standard_normal(shape)
    if fault == "hum":
        t = column(np.arange(shape[0])) * rng.uniform(0.2, 1)
        noise += sum(5 / h * np.sin(h * t + rng.uniform(0, 6)) for h in (1, 3))
    elif fault == "drift":
        noise += 5 * np.cumsum(rng.standard_normal(shape), 0) / np.sqrt(shape[0])
    elif fault == "spikes":
        noise += rng.choice([-40, 40], shape) * (rng.random(shape) < 0.004)
    return noise


def _record(rng, design, experiment, fault, channel, level):
    G, K = design.plant, design.controller
    drive = EXPERIMENTS[experiment](rng, design) * np.eye(G.ninputs)[channel]
    if experiment == "set-points":
        size = level * drive[:, channel].std()
        noise = size * _disturbance(rng, fault, drive.shape)
        u, y = _tracked(G, K, drive, noise)
    else:
        u, y = drive, run(G, drive)
        size = level * np.sqrt(np.mean(y[:, channel] ** 2))
        if fault == "friction":  # It takes 2 % of the input's RMS, against the motion.
            speed = np.diff(y, axis=0, prepend=0)
            force = 0.02 * np.sqrt(np.mean(u**2)) * np.tanh(10 * speed / abs(speed).max())
            y = y - _without_dead_time(G, force)
        y = y + size * _disturbance(rng, fault, y.shape)
    return u, rounded(y, 3 * size) if fault == "quantisation" else y


def _without_dead_time(G, u):
    """The response to a force that acts behind the dead time, as friction does."""
    late = np.argmax(abs(run(G, np.ones((200, G.ninputs)))[:, 0]) > 0) - 1
    return run(G, np.pad(u, [(0, late), (0, 0)]))[late:]


def _tracked(G, K, reference, noise):
    u = run(ct.feedback(K, G), reference - noise)
    return u, run(G, u) + noise


def draw(experiment, seed):
    """A plant with two inputs gets one experiment on each."""
    rng = np.random.default_rng([list(EXPERIMENTS).index(experiment), seed])
    family = str(rng.choice(list(FAMILIES), p=list(FAMILIES.values())))
    # Friction inside a loop would need a nonlinear simulation.
    faults = [name for name in FAULTS if (experiment, name) != ("set-points", "friction")]
    fault = faults[seed % len(faults)]
    design = _design(rng, family, slow=8 if fault == "oversampling" else 1)
    level, offset = _between(rng, 0.003, 0.05), rng.choice([0, 10])
    records = [
        _record(rng, design, experiment, fault, channel, level)
        for channel in range(design.plant.ninputs)
    ]
    us, ys = [u for u, _ in records], [y + offset for _, y in records]
    return Drawn(Rig(us, ys, design.plant, design.controller), family, fault)
