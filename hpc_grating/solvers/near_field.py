"""The fields on a grid, by a method that can give them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.crossed.plane import Plane
from hpc_grating.model.errors import InputError
from hpc_grating.model.layered.stack import Body, Film, films
from hpc_grating.model.light.incidence import Incidence
from hpc_grating.model.light.wave import PolarizationLike
from hpc_grating.model.materials.tensor import TensorMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.memory import memory_limit
from hpc_grating.solvers.common.point_fields import CROSSED_NUDGE, CrossedField, PointFields, SolvedField, written_out
from hpc_grating.solvers.dispatch import advised, require_method
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.registry import AUTOMATIC, method_named
from hpc_grating.solvers.solution import Solution, power

# The most points of a grid. Each takes about 1 kB while its field is computed.
MOST_POINTS = 4_000_000
# The error is taken as twice the change at so many points under one more refinement.
COMPARED_POINTS = 300
# The first method gives the sharpest fields at walls and corners, and so is taken while it costs fewer units than this.
AFFORDABLE_UNITS = 30.0

# The fields at points x + iy and their z.
Sampler = Callable[[ComplexArray, RealArray], PointFields]


@dataclass(frozen=True, eq=False)
class NearField:
    """E, and H times the vacuum impedance, shaped (y, x, 3, 2): their components for incident s and p of unit E.

    On another plane than that of x and y, the first two axes are (y, z) or (z, x).

    `eps` and `mu` are NaN in a perfect conductor. `error` estimates the fields' error against the incident amplitude,
    or against their own where that is larger. `solution` holds the orders and the absorption from the surfaces. `part`
    is each point's index into the solution's `absorbers`, and -1 in the cover.
    """

    electric: ComplexArray
    magnetic: ComplexArray
    eps: ComplexArray
    mu: ComplexArray
    error: float
    solution: Solution
    _incidence: Incidence
    part: IntArray
    _at: Sampler
    _cell: float  # the period, or the area of a cell with two
    _losses: dict[int, ComplexArray]  # for each anisotropic part, the anti-Hermitian parts of ε and μ over i

    def at(self, points: ArrayLike, z: ArrayLike = 0.0) -> PointFields:
        """The fields at further points x + iy and their z, in nm, from the same solve."""
        places, depths = np.broadcast_arrays(np.asarray(points, dtype=complex), np.asarray(z, dtype=float))
        return self._at(places.ravel(), depths.ravel())

    @property
    def _incident_flux(self) -> float:
        return self._incidence.ky0 / self._incidence.cover.mu.real

    def poynting(self, polarization: PolarizationLike) -> RealArray:
        """Re E × conj H over the incident flux through a horizontal plane. Shape: (y, x, 3)."""
        forms = np.cross(self.electric[..., None, :], self.magnetic.conj()[..., None], axis=2)
        return power(forms, polarization) / self._incident_flux

    def absorbed(self, polarization: PolarizationLike) -> RealArray:
        """The density of absorbed power in 1/nm², or 1/nm³ with two periods. Over a cell it sums to the share."""
        total: RealArray = np.zeros(self.part.shape) + sum(
            np.nan_to_num(constant.imag) * power(np.einsum("...ci,...cj->...ij", field.conj(), field), polarization)
            for constant, field in ((self.eps, self.electric), (self.mu, self.magnetic))
        )
        for part, losses in self._losses.items():
            held = self.part == part
            pairs = zip(losses, (self.electric[held], self.magnetic[held]), strict=True)
            total[held] = sum(power(field.conj().swapaxes(1, 2) @ loss @ field, polarization) for loss, field in pairs)
        return np.asarray(total * self._incidence.k0 / (self._cell * self._incident_flux))


def _method_for(problem: Problem, options: Options) -> str:
    """The job's own method if it gives fields, and otherwise the first that does so at a fair cost."""
    if options.method != "auto" and method_named(options.method).near_field:
        return options.method
    reasons = {
        name: method_named(name).refusal(problem, options) for name in AUTOMATIC if method_named(name).near_field
    }
    able = [name for name, reason in reasons.items() if reason is None]
    if not able:
        listed = "; ".join(f'"{name}": {reason}' for name, reason in reasons.items())
        raise InputError("grating", f"no method gives the fields of this structure. {listed}")
    if len(able) == 1 or options.points is not None or not problem.stack.curves:
        return able[0]
    affordable = 0.0 if problem.lattice else AFFORDABLE_UNITS  # with two periods, all are Fourier series
    return min(able, key=lambda name: max(affordable, method_named(name).expected_units(problem, options)))


def _losses(problem: Problem) -> dict[int, ComplexArray]:
    parts: list[Film | Body] = [*films(problem.stack.items), *problem.stack.bodies]
    fillings = {0: problem.substrate} | {part.absorber: part.filling for part in parts if part.absorber}
    tensors = {part: np.array([f.eps, f.mu]) for part, f in fillings.items() if isinstance(f, TensorMedium)}
    return {part: (pair - pair.conj().swapaxes(1, 2)) / 2j for part, pair in tensors.items()}


def _sampler(solved: SolvedField | CrossedField, problem: Problem, *, finer: bool = False) -> Sampler:
    """A method's fields at points with a z. With one period, only the phase exp(i kz z) depends on it."""
    incidence = problem.incidence

    def at(points: ComplexArray, z: RealArray) -> PointFields:
        if isinstance(solved, CrossedField):
            dx, dy, dz = incidence.period * np.array(CROSSED_NUDGE)
            return (solved.finer if finer else solved.at)(points.real + dx + 1j * (z + dz), points.imag + dy)
        found = (solved.finer if finer else solved.at)(points)
        phases = np.exp(1j * incidence.k0 * incidence.kz * z)[:, None, None]
        return found._replace(fields=found.fields * phases) if z.any() else found

    return at


def _grid(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[ComplexArray, RealArray]:
    """x + iy and z on the plane that these span: that of x and y, unless z is a list."""
    axes = {name: np.asarray(axis, dtype=float) for name, axis in zip("xyz", (x, y, z), strict=True)}
    sound = all(axis.ndim <= 1 and np.isfinite(axis).all() for axis in axes.values())
    if not (sound and 0 < axes["x"].size * axes["y"].size * axes["z"].size <= MOST_POINTS):
        reason = f"x and y must be lists of finite numbers, and so must z, for 1 to {MOST_POINTS:,} points in all"
        raise InputError("grid", reason)
    plane = Plane("xy" if axes["z"].size == 1 else "zy" if axes["x"].size == 1 else "xz")
    if axes[plane.normal].size > 1:
        raise InputError("grid", "the points must lie in a plane: give one of x, y and z as a single number")
    return replace(plane, cut=axes[plane.normal].item()).points(*(axes[name].ravel() for name in plane.axes))


def near_field(problem: Problem, options: Options, across: ArrayLike, up: ArrayLike, z: ArrayLike = 0.0) -> NearField:
    """The fields on the plane grid of these x, y and z, in nm. A point on a boundary counts as just above it."""
    grid, depths = _grid(across, up, z)
    problem, points, depths = written_out(problem), grid.ravel(), depths.ravel()
    memory = options.memory or memory_limit()
    plain = Options(tolerance=options.tolerance, points=options.points, orders=options.orders, memory=memory)
    name = _method_for(problem, replace(plain, method=options.method))
    options = replace(plain, method=name, max_seconds=options.max_seconds).started()
    require_method(problem, options)
    solve = method_named(name).near_field
    assert solve is not None
    solved = solve(problem, options)
    at, finer = _sampler(solved, problem), _sampler(solved, problem, finer=True)
    fields, constants, parts = at(points, depths)
    sample = np.unique((np.arange(COMPARED_POINTS) * 0.6180339887 % 1 * len(points)).astype(int))
    change = abs(finer(points[sample], depths[sample]).fields - fields[sample]).max(axis=(1, 2))
    error = 2 * float((change / np.maximum(1, abs(fields[sample]).max(axis=(1, 2)))).max())
    fields, constants = fields.reshape(*grid.shape, 6, 2), constants.reshape(*grid.shape, 2)
    return NearField(
        fields[:, :, :3],
        fields[:, :, 3:],
        constants[..., 0],
        constants[..., 1],
        error,
        advised(solved.solution, problem, options),
        problem.incidence,
        parts.reshape(grid.shape),
        at,
        problem.lattice.area if problem.lattice else problem.incidence.period,
        _losses(problem),
    )
