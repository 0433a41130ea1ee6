"""How the cost of a stack grows with its repeats and with its layers."""

import tempfile
from pathlib import Path

from benchmarks.measure import table, unit, verdict
from benchmarks.processes import run
from benchmarks.reference import Case

MULTILAYER_UNITS, MOST_GROWTH = 10, 2


def _graded(layers: int) -> str:
    """A job whose layers all differ."""
    entries = "".join(
        f"[[grating.layers]]\nmaterial = {{ n = [{1.5 + 0.5 * (index % 2)}, 0.001] }}\n"
        f"thickness = {60 + 40 * index / layers}\n"
        for index in range(layers)
    )
    head = '[grating]\nperiod = 3000\nprofile = { shape = "sine", depth = 300 }\nsubstrate = { n = 1.5 }\n'
    return f'{head}{entries}[light]\nwavelength = 600\ntheta = 20\n[solver]\nmethod = "panel"\n'


def main() -> None:
    """Print the tables."""
    seconds = unit()
    with tempfile.TemporaryDirectory() as folder:
        output, job = Path(folder, "result.h5"), Path(folder, "graded.toml")
        path = Case("multilayer-wb4c-conical").path
        few, many = (run(path, output, "solver.method=panel", f"grating.layers.0.repeat={n}") for n in (50, 500))
        rows = [
            (name, found, most, verdict(found <= most))
            for name, found, most in (
                ("Units, 50 repeats", few.solving / seconds, MULTILAYER_UNITS),
                ("Time, 500 repeats against 50", many.solving / few.solving, MOST_GROWTH),
                ("Peak memory, 500 repeats against 50", many.megabytes / few.megabytes, MOST_GROWTH),
            )
        ]
        table("multilayer-wb4c-conical", ("Measure", "Found", "At most", ""), rows)
        graded = []
        for layers in (10, 100, 1000):
            job.write_text(_graded(layers))
            found = run(job, output)
            graded.append((layers, found.unknowns, found.solving / seconds / layers, round(found.megabytes)))
        table("Layers that all differ", ("Layers", "Unknowns", "Units a layer", "Peak MB"), graded)
