"""Plane waves and densities: the light that falls on a group of interfaces, and the orders that it sends out."""

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.solvers.common.discrete_orders import DOWN, UP
from hpc_grating.solvers.panel.formulation.green import Green
from hpc_grating.solvers.panel.formulation.muller import ET, EZ, HT, HZ, P, S, System, tangential
from hpc_grating.solvers.panel.mesh.panels import Panels
from hpc_grating.solvers.panel.quadrature.wave_moments import wave_moments
from hpc_grating.solvers.panel.system.meshed_group import Density, MeshedGroup, Region

# Moments held at once, which bounds the memory of a long list of orders.
MOMENTS_PER_BATCH = 1 << 17
# The step in ky of a central difference at ky = 0. It is about the least ky that is not rounded to zero.
DERIVATIVE_STEP = 1e-7 + 0j


def _envelope_kx(green: Green, orders: IntArray) -> ComplexArray:
    return np.asarray(green.incidence.kx0 - green.carrier + orders * green.incidence.spacing + 0j)


def wave_on(panels: Panels, green: Green, order: int, ky: complex) -> ComplexArray:
    """The tangential fields of an order's s and p waves of unit amplitude. Shape: (nodes, 4, 2)."""
    incidence, orders = green.incidence, np.array([order])
    kx = incidence.kx(orders)
    electric = np.vstack(incidence.basis(green.medium, kx, np.array([ky])))
    magnetic = electric[::-1] * np.array([[-1], [1]]) * green.medium.wave_number / green.medium.mu  # k × E / mu
    wave = np.exp(1j * (_envelope_kx(green, orders) * panels.position.real + ky * panels.position.imag))
    return np.asarray(tangential(electric, magnetic, panels.tangent) * wave[:, None, None])


def incident_rhs(meshed: MeshedGroup, region: Region, system: System, order: int, ky: complex) -> ComplexArray:
    """The right-hand side of Müller's system for a plane wave in a region: its tangential fields times the row weights.

    The wave has unit amplitude and varies as exp(i (kx x + ky y)), with the kx of `order`. Shape: (unknowns, the
    system's polarisations).
    """
    out = np.zeros((meshed.size(system), len(system.polarizations)), complex)
    for index in region.tested:
        interface = meshed.interfaces[index]
        for test_points in interface.test_point_sets:
            factors = interface.equations(system, region.green, test_points)
            fields = wave_on(test_points.panels, region.green, order, ky)[:, list(factors)][..., system.polarizations]
            if test_points.used is not None:
                fields[~test_points.used] = 0
            out[meshed.unknowns_of(system, index)] += (fields * np.array([*factors.values()])[:, None]).reshape(
                -1, out.shape[1]
            )
    return out


def _coefficients(green: Green, orders: IntArray, ky: ComplexArray) -> ComplexArray:
    """The map from the moments of an interface below the medium to |ky| times each wave's amplitudes (Es, Ep).

        2 d |ky| Es =  k p·M - mu s·J,    J =  ∫ (Hz dx, Hz dy, -Ht ds) exp(-i (kx x + ky y)),
        2 d |ky| Ep = -k s·M - mu p·J,    M = -∫ (Ez dx, Ez dy, -Et ds) exp(-i (kx x + ky y)).

    J and M are Fourier transforms of the surface currents n × H and E × n over one period d. k is the medium's wave
    number, s and p are the wave's unit vectors, and |ky| stands for the ky of the upward wave. Shape: (waves, s and p,
    components, measures ds, dx and dy).
    """
    s, p = green.incidence.basis(green.medium, green.incidence.kx(orders), ky)
    k, mu = green.medium.wave_number, green.medium.mu
    out = np.zeros((len(orders), 2, 4, 3), complex)
    for polarization, electric, magnetic in ((S, -mu * s, k * p), (P, -mu * p, -k * s)):
        out[:, polarization, HZ, 1:], out[:, polarization, HT, 0] = electric[:, :2], -electric[:, 2]
        out[:, polarization, EZ, 1:], out[:, polarization, ET, 0] = -magnetic[:, :2], magnetic[:, 2]
    return out / (2 * green.period)


def _moments(
    panels: Panels, green: Green, orders: IntArray, ky: ComplexArray, digits: float, floor: float = 0.0
) -> ComplexArray:
    return wave_moments(_envelope_kx(green, orders), ky, 1j * ky.imag * floor, panels, digits)


def rayleigh_functional(meshed: MeshedGroup, region: Region, system: System, order: int, ky: complex) -> ComplexArray:
    """The rows that map a group's unknowns to |ky| times the Rayleigh amplitude of one outgoing wave.

    `_coefficients` gives the formula. Shape: (the system's polarisations, unknowns).
    """
    orders, normal = np.array([order]), np.array([ky])
    coefficients = _coefficients(region.green, orders, normal)[0, list(system.polarizations)]
    out = np.zeros((len(coefficients), meshed.size(system)), complex)
    for index, side in region.faces:
        interface = meshed.interfaces[index]
        moments = _moments(interface.panels, region.green, orders, normal, meshed.resolution.digits)[:, 0]
        rows = np.einsum("pcm,mn->pnc", coefficients[:, list(interface.components(system))], moments)
        out[:, meshed.unknowns_of(system, index)] = -side * rows.reshape(len(out), -1)
    return out


def _anomaly_rows(meshed: MeshedGroup, region: Region, system: System, order: int) -> ComplexArray:
    """The two equations of `wood_anomaly_border` for one region. At ky = 0, the second is a derivative by ky."""
    ky = complex(region.green.ky(order))
    step = ky or DERIVATIVE_STEP
    up, down = (rayleigh_functional(meshed, region, system, order, direction * step) for direction in (UP, DOWN))
    rows = np.vstack([up + down, (up - down) / step]) / 2
    unknowns = next(own for owner, number, own in meshed.anomaly_unknowns(system) if (owner, number) == (region, order))
    rows[:, unknowns] = -np.diag(np.repeat([ky, 1], len(up)))
    return rows


def wood_anomaly_border(
    meshed: MeshedGroup, region: Region, system: System, order: int
) -> tuple[ComplexArray, ComplexArray]:
    """The columns and rows that border the matrix, so that it stays finite as an order's ky tends to 0.

    The Green's function was left without (i / (2 d ky)) exp(i kx x) cos(ky y), which separates into a wave that is even
    in y and an odd one. Their amplitudes a and b are new unknowns. With the `incident_rhs` f± and the
    `rayleigh_functional` F± of the waves with ±ky, Müller's system for u gains -(f+ + f-) a / 2 - (f+ - f-) b / 2, and

        (F+ + F-) u / 2 - ky a = 0,    (F+ - F-) u / (2 ky) - b = 0.

    A cover and a substrate of one medium that touch, as around a free grid, have the same f±. Müller's system then
    knows only the sum of their a, and at ky = 0 nothing would divide it between them. So the cover takes the sum of
    both first equations. The substrate takes a + b = 0 in place of its own: it sends no wave up into the cover.

    Shapes: (unknowns, 2 × polarisations) and its transpose.
    """
    ky = complex(region.green.ky(order))
    up, down = (incident_rhs(meshed, region, system, order, direction * ky) for direction in (UP, DOWN))
    columns, rows = -np.hstack([up + down, up - down]) / 2, _anomaly_rows(meshed, region, system, order)
    unknowns = {owner: own for owner, number, own in meshed.anomaly_unknowns(system) if number == order}
    twins = [other for other in unknowns if other.green == region.green]
    if len(twins) == 2:
        (substrate, _), count = twins, len(system.polarizations)
        if region is substrate:
            rows[:count] = 0
            rows[:count, unknowns[region]] = np.tile(np.eye(count), 2)
        else:
            rows[:count] += _anomaly_rows(meshed, substrate, system, order)[:count]
    return columns, rows


def amplitudes(density: Density, region: Region, orders: IntArray, direction: int, floor: float = 0.0) -> ComplexArray:
    """The Rayleigh amplitudes that a group radiates into a half-space, by the formula of `_coefficients`.

    Their phases hold at y = 0. If the medium absorbs, their sizes hold at y = `floor`. Shape: (orders, outgoing s and
    p, incident s and p).
    """
    meshed, green = density.meshed, region.green
    ky = green.ky(orders)
    currents = np.zeros((len(orders), 3, 4, 2), complex)
    for index, side in region.faces:
        panels, fields = meshed.interfaces[index].panels, density.fields(index).reshape(-1, 8)
        batch = max(1, MOMENTS_PER_BATCH // panels.size)
        for first in range(0, len(orders), batch):
            part = slice(first, first + batch)
            moments = _moments(panels, green, orders[part], direction * ky[part], meshed.resolution.digits, floor)
            currents[part] -= side * (moments @ fields).reshape(3, -1, 4, 2).swapaxes(0, 1)
    coefficients = _coefficients(green, orders, direction * ky)
    out = np.einsum("wpcm,wmcq->wpq", coefficients, currents) / ky[:, None, None]
    for system, values in zip(meshed.systems, density.values, strict=True):
        for owner, order, unknowns in meshed.anomaly_unknowns(system):
            if owner is region and order in orders:
                even, odd = np.split(values[unknowns], 2)
                out[np.flatnonzero(orders == order)[0]][np.ix_(*[system.polarizations] * 2)] = even + direction * odd
    return np.asarray(out)
