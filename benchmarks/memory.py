"""The peak memory of whole runs, against the largest matrix and against the length of a sweep."""

import tempfile
from pathlib import Path

from benchmarks.measure import table, unit, verdict
from benchmarks.processes import run
from benchmarks.reference import Case

BASE_MEGABYTES, MATRICES = 300, 3
SINGLE = (("dielectric-lamellar-deep", ()), ("conical-trapezoid", ()), ("echelle-large", ("solver.points=1600",)))


def main() -> None:
    """Print the tables."""
    unit()  # compiles the kernels, so that no run below does
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.h5")
        rows = []
        for name, settings in SINGLE:
            found = run(Case(name).path, output, "solver.method=panel", *settings)
            limit = BASE_MEGABYTES + MATRICES * 16 * found.unknowns**2 / 1e6
            rows.append((name, found.unknowns, round(found.megabytes), round(limit), verdict(found.megabytes <= limit)))
        table("Peak memory of one solve", ("Case", "Unknowns", "MB", "At most", ""), rows)
        sweeps = {
            points: run(Case("metal-sine").path, output, f"light.wavelength={{start=900,stop=1100,num={points}}}")
            for points in (100, 1000)
        }
        rows = [
            (points, round(found.megabytes), found.megabytes / sweeps[100].megabytes)
            for points, found in sweeps.items()
        ]
        table("Peak memory of a sweep of metal-sine", ("Points", "MB", "Ratio"), rows)
