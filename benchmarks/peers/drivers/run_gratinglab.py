"""gratinglab's boundary integral solver, which takes one interface."""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gratinglab import Illumination, profiles
from gratinglab.problem import Problem
from gratinglab.solvers.integral import integral
from protocol import Reflection, Table, serve


def _profile(grating: Table) -> object:
    match grating["profile"]:
        case {"shape": "sine", "depth": depth}:
            return profiles.Sinusoidal(depth_fraction=depth / grating["period"])
        case {"shape": "lamellar", "depth": depth, "duty": duty}:
            return profiles.Lamellar(depth_fraction=depth / grating["period"], duty_cycle=duty)
        case {"shape": "blazed", "blaze": blaze, "antiblaze": antiblaze}:
            return profiles.Blazed(blaze_angle=blaze, antiblaze_angle=antiblaze)
    raise ValueError(f"this driver has no profile {grating['profile']}")


def prepare(
    library: Path, job: Table, *, points: int, grading: int, terms: int | None = None
) -> Callable[[str], Reflection]:
    """The solve of one polarisation. The substrate goes into the `library` of materials."""
    grating, light = job["grating"], job["light"]
    if "layers" in grating:
        raise ValueError("gratinglab takes no layers")
    (n, k), wavelength = grating["substrate"]["n"], light["wavelength"]
    material = f"medium{len(list(library.iterdir()))}"  # a new name, so that no table is taken for an earlier one
    (library / f"{material}.ari").write_text(f"{wavelength / 2} {1 - n} {k}\n{wavelength * 2} {1 - n} {k}\n")
    problem = Problem(period=grating["period"], profile=_profile(grating), substrate=material)
    settings = {"boundary_points": points, "corner_grading": grading, "spectral_terms": terms}

    def solve(polarization: str) -> Reflection:
        # Its alpha has the opposite sign to our theta.
        wave = Illumination(alpha_deg=-light["theta"], gamma_deg=90, polarization=polarization)
        scan = integral.solve(problem, wave, [wavelength], conductivity="tabulated", **settings)
        return scan.orders, scan.efficiency[0]

    return solve


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GRATINGLAB_MATERIALS"] = folder
        serve(partial(prepare, Path(folder)), points=64, grading=4)
