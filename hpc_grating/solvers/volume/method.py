"""The volume method's entry in the registry."""

import numpy as np

from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.geometry.profiles import Triangle
from hpc_grating.model.grating import Grating
from hpc_grating.model.light.wave import Wave
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import pose
from hpc_grating.solvers.common.flat_planes import S, planes_of, waves_from
from hpc_grating.solvers.common.memory import memory_limit
from hpc_grating.solvers.control.calibration import calibrated
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.registry import Method
from hpc_grating.solvers.volume.attempt import ATTEMPT
from hpc_grating.solvers.volume.cost import forecast_volume
from hpc_grating.solvers.volume.legendre import wave_moments
from hpc_grating.solvers.volume.levels import VolumeLevels
from hpc_grating.solvers.volume.near_field import fields_after
from hpc_grating.solvers.volume.refinement import refusal


def _warm_up() -> None:
    for second_period, eps in ((None, 1.2 + 0.1j), (400, 1.3 + 0.1j), (400, 1.1 + 0.1j)):  # each precision
        grating = Grating(period=500, second_period=second_period, profile=Triangle(100), substrate=Medium(eps))
        options = Options(tolerance=0.1, method="volume", memory=memory_limit())
        ATTEMPT.solve(pose(grating, Wave(600, 10)), options, LocalAlgebra())
    wave_moments(np.ones((1, 1), complex), 2)  # those solves omit no order, and so leave out this kernel and the next
    planes = planes_of(np.ones((2, 2, 1), complex), np.zeros((2, 1), complex), conductor=False)
    waves_from(planes, S, np.zeros((1, 2, 2, 1), complex))


METHOD = Method(
    refusal=lambda problem, options: refusal(problem),
    forecast=calibrated("volume", forecast_volume),
    solve=ATTEMPT.solve,
    warm_up=_warm_up,
    attempt=ATTEMPT,
    near_field=lambda problem, options: fields_after(refine(VolumeLevels(problem, options, LocalAlgebra())), options),
)
