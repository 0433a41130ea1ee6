"""The constants of the error estimate: one row for each kind of discretisation."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """How the errors of one kind of discretisation fall. `estimate` gives the formula in which these stand."""

    safety: float
    chance_gain: float = math.inf
    wander: bool = False
    power_safety: float = 0.0
    tail: bool = False
    least_error: float = 0.0


CHANDEZON_SMOOTH = Convergence(safety=2.0, least_error=1e-11)
CHANDEZON_CORNERS = Convergence(safety=2.0, chance_gain=100.0, least_error=1e-11)
MIM = Convergence(safety=2.0, least_error=1e-8)
FAINT_SERIES = Convergence(safety=1.0, chance_gain=30.0, least_error=1e-10)
LAMELLAR = Convergence(safety=2.0, chance_gain=30.0, least_error=1e-10)
LAMELLAR_METAL = Convergence(safety=2.0, chance_gain=8.0, wander=True, least_error=1e-10)
CROWDED = Convergence(safety=2.0, chance_gain=30.0, power_safety=2.0, least_error=1e-10)
CROWDED_METAL = Convergence(safety=2.0, chance_gain=8.0, wander=True, power_safety=2.0, least_error=1e-10)
PLANE_WAVES = Convergence(safety=0.75, chance_gain=3.0, wander=True, power_safety=2.0, least_error=1e-10)
PLANE_WAVES_METAL = Convergence(safety=3.0, chance_gain=2.0, wander=True, power_safety=2.0, least_error=1e-10)
MATCHED = Convergence(safety=1.5, chance_gain=4.0, wander=True, power_safety=2.0, least_error=1e-10)
MATCHED_METAL = Convergence(safety=3.0, chance_gain=6.0, wander=True, power_safety=2.0, least_error=1e-10)
STAIRCASE = Convergence(safety=3.0, chance_gain=1.5, wander=True, power_safety=2.0, least_error=1e-10)
SMOOTH = Convergence(safety=2.0, chance_gain=30.0, power_safety=2.0, least_error=1e-10)
VOLUME = Convergence(safety=2.0, chance_gain=60.0, tail=True, least_error=1e-8)
VOLUME_SMOOTH = Convergence(safety=1.2, chance_gain=36.0, tail=True, least_error=1e-8)
