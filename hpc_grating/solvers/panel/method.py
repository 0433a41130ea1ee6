"""The panel method's entry in the registry."""

from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.solvers.common.plain_media import media_refusal
from hpc_grating.solvers.common.warm_up import small_solve
from hpc_grating.solvers.control.calibration import calibrated
from hpc_grating.solvers.panel.attempt import ATTEMPT
from hpc_grating.solvers.panel.cost import forecast_panels
from hpc_grating.solvers.panel.fields.near_field import solve_for_fields
from hpc_grating.solvers.panel.refinement import solve_by_panels, solve_orders_by_panels
from hpc_grating.solvers.registry import Method


def _warm_up() -> None:
    solve_by_panels(*small_solve("panel"), LocalAlgebra())


METHOD = Method(
    refusal=lambda problem, options: media_refusal(problem),
    forecast=calibrated("panel", forecast_panels),
    attempt=ATTEMPT,
    solve=solve_by_panels,
    solve_orders=solve_orders_by_panels,
    near_field=solve_for_fields,
    warm_up=_warm_up,
    takes_points=True,
)
