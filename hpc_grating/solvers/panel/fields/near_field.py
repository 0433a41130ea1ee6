"""The fields at any point of a structure, by the panel method."""

from itertools import starmap

import numpy as np

from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.arrays import ComplexArray
from hpc_grating.model.layered.stack import thickness
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import Spectrum
from hpc_grating.solvers.common.point_fields import NUDGE, PointFields, SolvedField
from hpc_grating.solvers.control.verdict import RefinementStep, first_converged
from hpc_grating.solvers.dispatch import solve_problem
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.panel.discretisation import Discretisation
from hpc_grating.solvers.panel.fields.domains import Domain, domains
from hpc_grating.solvers.panel.fields.potentials import plane_wave
from hpc_grating.solvers.panel.formulation.green import Green
from hpc_grating.solvers.panel.refinement import discretised_steps
from hpc_grating.solvers.panel.solve import densities
from hpc_grating.solvers.panel.system.parts import COVER

# Beside a perfect conductor, a point where the field outside is weaker than this lies inside.
DARK = 1e-3


class _SolvedStructure:
    """The domains of one solve, which give the field at any point."""

    def __init__(self, problem: Problem, discretisation: Discretisation | None) -> None:
        self._problem, self._carrier = problem, discretisation.scales.carrier if discretisation else 0.0
        self._domains: list[Domain] = []
        if discretisation:
            self._domains += domains(discretisation.structure, densities(discretisation.chain(LocalAlgebra())))

    def at(self, points: ComplexArray) -> PointFields:
        """The fields at points x + iy, in nm."""
        incidence, stack, carrier = self._problem.incidence, self._problem.stack, self._carrier
        period, cover = incidence.k0 * incidence.period, Green(incidence, self._problem.cover, carrier)
        points = incidence.k0 * points + NUDGE * period
        fields, constants = np.zeros((len(points), 6, 2), complex), np.full((len(points), 2), complex(np.nan, np.nan))
        parts, strongest = np.full(len(points), COVER), np.full(len(points), -1.0)
        if not self._domains or not len(points):
            constants[:] = cover.medium.eps, cover.medium.mu
            return PointFields(plane_wave(points, cover, 0, -incidence.ky0), constants, parts)
        arriving = np.exp(-1j * incidence.ky0 * incidence.k0 * (stack.lift + thickness(stack.items)))
        for domain in self._domains:
            image = np.rint((points.real - domain.centre) / period)
            local = points - image * period
            inside, absorbers = domain.locate(local, period)
            if not len(held := np.flatnonzero(inside)):
                continue
            # Outside its domain a field vanishes, so a point in doubt takes the sum, and the stronger one's medium.
            own = arriving * domain.scattered(local[held])
            if domain.lit:
                own += plane_wave(local[held], cover, 0, -incidence.ky0)
            phase = np.exp(1j * (carrier * local[held].real + incidence.kx0 * period * image[held]))
            fields[held] += own * phase[:, None, None]
            medium = domain.filling if isinstance(domain.filling, Medium) else None
            size = abs(own).max(axis=(1, 2)) if medium else np.full(len(held), DARK)
            won = held[size > strongest[held]]
            constants[won], parts[won] = (medium.eps, medium.mu) if medium else complex(np.nan, np.nan), absorbers[won]
            strongest[held] = np.maximum(strongest[held], size)
        return PointFields(fields, constants, parts)


def solve_for_fields(problem: Problem, options: Options) -> SolvedField:
    """Solve a problem that has no repetition, and keep what gives its fields."""
    discretisation, solution = None, None
    if problem.stack.curves:
        discretisations: dict[Spectrum, Discretisation] = {}

        def noted(step: RefinementStep, discretisation: Discretisation) -> RefinementStep:
            discretisations[step.spectra[0]] = discretisation
            return step

        # Short of convergence, the best solve need not be the last one.
        verdict = first_converged(starmap(noted, discretised_steps(problem, options, LocalAlgebra())), options)
        discretisation, solution = discretisations[verdict.spectra[0]], verdict.solution(problem, "panel")
    finer = discretisation and discretisation.refined({}, options.points)
    return SolvedField(
        _SolvedStructure(problem, discretisation).at,
        lambda points: _SolvedStructure(problem, finer).at(points),
        solution or solve_problem(problem, options),
    )
