"""The entry of Chandezon's method in the registry."""

from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.solvers.chandezon.attempt import ATTEMPT
from hpc_grating.solvers.chandezon.refinement import forecast_chandezon, refusal
from hpc_grating.solvers.common.warm_up import small_solve
from hpc_grating.solvers.control.calibration import calibrated
from hpc_grating.solvers.registry import Method


def _warm_up() -> None:
    METHOD.solve(*small_solve("chandezon"), LocalAlgebra())


METHOD = Method(
    refusal=lambda problem, options: refusal(problem),
    forecast=calibrated("chandezon", forecast_chandezon),
    solve=ATTEMPT.solve,
    warm_up=_warm_up,
    attempt=ATTEMPT,
)
