"""Synthetic chips for the tests, made without the package: by scikit-rf, or from the textbook."""

import numpy as np
import skrf
from skrf.circuit import Circuit
from skrf.media import DefinedGammaZ0

RING = "phase_inverter_ratrace"
REFERENCE = np.array([161.0, 7.47, 0.03, 1.28])  # Ω, nH, S and pF per cm
TO_SI = np.array([1e2, 1e-7, 1e2, 1e-10])
COLUMNS = ["r_ohm_per_cm", "l_nh_per_cm", "g_s_per_cm", "c_pf_per_cm"]
ARM = 1632.5e-6
GRID = np.linspace(1e9, 30e9, 146)
NOISE = 2e-3


def immittances(f, rlgc=REFERENCE):
    resistance, inductance, conductance, capacitance = np.asarray(rlgc) * TO_SI
    return resistance + 2j * np.pi * f * inductance, conductance + 2j * np.pi * f * capacitance


def propagation(series, shunt):
    return np.sqrt(series) * np.sqrt(shunt), np.sqrt(series) / np.sqrt(shunt)


def network(f, s, name=None, z0=50):
    return skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s, z0=z0, name=name)


def medium(f, line):
    gamma, z = propagation(*line)

    # Against real port impedances a line's chain matrix fixes S, whatever the wave definition.
    def section(length):
        ch, sh = np.cosh(gamma * length), np.sinh(gamma * length)
        return network(
            f, skrf.network.a2s(np.array([[ch, z * sh], [sh / z, ch]]).transpose(2, 0, 1))
        )

    return section


def circuit_ring(f, model, a, b, length_a, length_b, crossover=None):
    """A ring wired up in scikit-rf's Circuit. `crossover` is the inverter's R, L and C."""
    line_a, line_b = medium(f, a), medium(f, b)
    if model == RING:
        middle = network(f, np.tile([[0, -1], [-1, 0]], (len(f), 1, 1)))
        if crossover:
            lumped = DefinedGammaZ0(middle.frequency, z0=50)
            half = lumped.shunt_capacitor(crossover[2] / 2)
            series = lumped.resistor(crossover[0]) ** lumped.inductor(crossover[1])
            middle = half**series**middle**half
        first = line_b(length_b / 2) ** middle ** line_b(length_b / 2)
    else:
        first = line_b(3 * length_b)
    arms = [first, line_a(length_a), line_b(length_b), line_a(length_a)]
    for i, arm in enumerate(arms):
        arm.name = f"arm{i}"
    ports = [Circuit.Port(first.frequency, f"port{i}", z0=50) for i in range(4)]
    return Circuit([[(ports[i], 0), (arms[i], 0), (arms[i - 1], 1)] for i in range(4)]).network.s


def device(f=GRID, rlgc=REFERENCE, model=RING, length=ARM):
    """S by the nodal equations: quick enough for thousands of dies."""
    gamma, z = propagation(*immittances(f, rlgc))
    arms = {
        "line": [(0, 1, 1, 1)],
        RING: [(0, 1, 1, -1), (1, 2, 1, 1), (2, 3, 1, 1), (3, 0, 1, 1)],
        "ratrace": [(0, 1, 3, 1), (1, 2, 1, 1), (2, 3, 1, 1), (3, 0, 1, 1)],
    }[model]
    ports = max(2, len(arms))
    y = np.zeros((len(f), ports, ports), complex)
    for i, j, multiple, sign in arms:
        y[:, [i, j], [i, j]] += (1 / z / np.tanh(gamma * length * multiple))[:, None]
        y[:, [i, j], [j, i]] -= (sign / z / np.sinh(gamma * length * multiple))[:, None]
    return y_to_s(y)


def y_to_s(y):
    identity = np.eye(y.shape[-1])
    return 2 * np.linalg.inv(identity + 50 * y) - identity


def pad_elements(f, ports, size=1.0):
    """Unequal pads, with some capacitance between neighbours."""
    j_omega, spread = 2j * np.pi * f[:, None, None], np.diag([1.0, 1.1, 0.95, 1.15][:ports])
    between = np.eye(ports, k=1) + np.eye(ports, k=-1)
    between = np.diag(between.sum(axis=0)) - between
    shunt = (2e-4 + j_omega * 32e-15) * spread + j_omega * 0.5e-15 * between
    return size * shunt, size * (1.2 + j_omega * 45e-12) * spread[::-1, ::-1]


def padded(f, s, method="open_short", size=1.0):
    """The device behind its pads, and the open and short that go with it."""
    shunt, series = pad_elements(f, s.shape[-1], size)
    inv, identity = np.linalg.inv, np.eye(s.shape[-1])
    y = (identity - s) @ inv(identity + s) / 50
    if method == "open":
        return y_to_s(shunt + y), {"open": y_to_s(shunt)}
    if method == "open_short":
        raw, opened, shorted = shunt + inv(series + inv(y)), shunt, shunt + inv(series)
    else:
        raw, opened, shorted = inv(series + inv(shunt + y)), inv(series + inv(shunt)), inv(series)
    return y_to_s(raw), {"open": y_to_s(opened), "short": y_to_s(shorted)}


def behind(f, s, port, two_port):
    """`s` as seen through a two-port at one of its ports."""
    if s.shape[-1] == 2 and port == 0:  # where scikit-rf's connect would exchange the ports
        return (network(f, two_port) ** network(f, s)).s
    return skrf.network.connect(network(f, s), port, network(f, two_port), 1).s


def through(s, port, abcd, f=GRID):
    """A two-port between the analyser and one port."""
    chain = np.moveaxis(np.array([[x + 0j * f for x in line] for line in abcd]), -1, 0)
    return behind(f, s, port, skrf.network.a2s(chain))


def lifted(s, port, f=GRID):
    return through(s, port, [[1, 1 / (2j * np.pi * f * 0.5e-15)], [0, 1]], f)


def shorted(s, port, f=GRID):
    return through(s, port, [[1, 0], [1 / (0.3 + 2j * np.pi * f * 3e-12), 1]], f)


def noisy(s, rng, level=NOISE):
    return s + level * (rng.standard_normal(s.shape) + 1j * rng.standard_normal(s.shape))


def pair(s, ports):
    index = np.array([int(port) - 1 for port in ports])
    return s[:, index[:, None], index]


def save(path, f, s, z0=50):
    ordered = s.mT if s.shape[-1] == 2 else s
    rows = np.column_stack([f, np.ascontiguousarray(ordered).reshape(len(f), -1).view(float)])
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%.11e", header=f"! synthetic\n# Hz S RI R {z0}", comments="")
    return path
