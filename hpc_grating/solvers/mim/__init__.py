"""The modified integral method for one boundary (Goray, Proc. SPIE 4291, 2001). See docs/mim.md."""

from hpc_grating.solvers.mim.refinement import forecast_mim, refusal, solve_by_mim
from hpc_grating.solvers.mim.series import warm_up

__all__ = ["forecast_mim", "refusal", "solve_by_mim", "warm_up"]
