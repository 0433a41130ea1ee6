"""The modal method's entry in the registry."""

import numpy as np

from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.geometry.profiles import Lamellar
from hpc_grating.model.grating import Grating
from hpc_grating.model.layered.layers import Layer
from hpc_grating.model.light.wave import Wave
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import Problem, pose
from hpc_grating.solvers.common.memory import memory_limit
from hpc_grating.solvers.common.point_fields import CrossedField, SolvedField
from hpc_grating.solvers.control.calibration import calibrated
from hpc_grating.solvers.modal.attempt import ATTEMPT
from hpc_grating.solvers.modal.crossed import near_field as crossed_field
from hpc_grating.solvers.modal.crossed import refinement as crossed
from hpc_grating.solvers.modal.many_orders import attempt_orders, solve_orders_by_modes
from hpc_grating.solvers.modal.modes import eigenpairs
from hpc_grating.solvers.modal.near_field import solve_for_fields
from hpc_grating.solvers.modal.refinement import (
    forecast_modal,
    refusal,
)
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import Method


def _warm_up() -> None:
    layers = [Layer(Medium(1.1 + 0.1j), 50, Lamellar(100))]
    problem = pose(Grating(period=500, substrate=Medium(2), layers=[Layer(Medium(3), 50), *layers]), Wave(600, 10))
    ATTEMPT.solve(problem, Options(tolerance=0.1, method="modal", memory=memory_limit()), LocalAlgebra())
    faint = Grating(period=20_000, profile=Lamellar(100), substrate=Medium(1.1))  # its first bases omit some orders
    ATTEMPT.solve(pose(faint, Wave(600, 10)), Options(tolerance=0.1, method="modal"), LocalAlgebra())
    eigenpairs(np.vander([1j, 2, 3]))  # that solve may not have needed the compiled Schur form


def _forecast(problem: Problem, options: Options) -> Cost:
    forecast = crossed.forecast if problem.lattice else calibrated("modal", forecast_modal)
    return forecast(problem, options)


def _near_field(problem: Problem, options: Options) -> SolvedField | CrossedField:
    return crossed_field.solve_for_fields(problem, options) if problem.lattice else solve_for_fields(problem, options)


METHOD = Method(
    refusal=lambda problem, options: crossed.refusal(problem) if problem.lattice else refusal(problem),
    forecast=_forecast,
    solve=ATTEMPT.solve,
    near_field=_near_field,
    warm_up=_warm_up,
    attempt=ATTEMPT,
    solve_orders=solve_orders_by_modes,
    attempt_orders=attempt_orders,
)
