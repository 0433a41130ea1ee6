"""Timed solves of random structures by each method, kept in a file so that a fit can be repeated without them."""

import json
import math
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path

from benchmarks.fresh import forget
from benchmarks.measure import OutOfTime, cpu_limit, cpu_unit
from benchmarks.population import problem_of
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.errors import InputError
from hpc_grating.solvers import memory_limit
from hpc_grating.solvers.control.calibration import factor, traits
from hpc_grating.solvers.control.misses import NoResult
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import AUTOMATIC, method_named

# The costs of so many solves ahead are kept at each step.
LOOK_AHEAD = 8


@dataclass
class Recording:
    """One method on one structure. Times are in units.

    `model` is its forecast without the factors of the traits. Each of the `steps` is one question whether to go on: the
    modelled costs of the solves ahead, the errors so far, and the time so far. `cut` says that the limit ended it.
    """

    kind: str
    seed: int
    method: str
    traits: list[str]
    model: float
    least_gain: float
    steps: list[tuple[list[float], list[float], float]] = field(default_factory=list)
    units: float = 0.0
    converged: bool = False
    cut: bool = False


def record(kind: str, seed: int, name: str, most_units: float) -> Recording | None:
    """Solve for at most so many units. None if the method refuses the structure or is not worth a try."""
    forget()
    problem, method, options = problem_of(kind, seed), method_named(name), Options(memory=memory_limit())
    seconds, start = cpu_unit(), time.process_time()
    if not method.attempt or method.refusal(problem, options) or math.inf in method.attempt.bounds(problem, options):
        return None
    model = method.forecast(problem, options).units / factor(name, problem)
    found = Recording(kind, seed, name, list(traits(problem)), model, method.attempt.least_gain(problem))

    def go_on(costs: Iterable[Cost], errors: list[float], needed: int | None = None) -> bool:
        ahead = [cost.units for cost in islice(costs, LOOK_AHEAD)]
        found.steps.append((ahead, list(errors), (time.process_time() - start) / seconds))
        return True

    try:
        with cpu_limit(most_units * seconds):
            found.converged = method.attempt.solve(problem, options, LocalAlgebra(), go_on).converged
    except OutOfTime:
        found.cut = True
    except (InputError, NoResult):
        pass
    found.units = (time.process_time() - start) / seconds
    return found


def recordings(members: Iterable[tuple[str, int]], most_units: float, path: Path) -> list[Recording]:
    """Every method on every structure. Those that the file holds are not solved again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = path.read_text().splitlines() if path.exists() else []
    known = {tuple(key): fields for key, fields in map(json.loads, lines)}
    keys = [(kind, seed, name) for kind, seed in members for name in AUTOMATIC]
    with path.open("a") as file:
        for key in (key for key in keys if key not in known):
            found = record(*key, most_units)
            known[key] = found and asdict(found)
            print(json.dumps([key, known[key]]), file=file, flush=True)
    return [Recording(**known[key]) for key in keys if known[key]]
