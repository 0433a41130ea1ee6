"""Testing a job's solves against a second solve, reciprocity and the power balance."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from hpc_grating import solvers
from hpc_grating.campaign.farm.world import World
from hpc_grating.campaign.planning.plan import Plan
from hpc_grating.job.sweeps import spread
from hpc_grating.model.errors import InputError
from hpc_grating.model.layered.transposed import transposed
from hpc_grating.model.light.orders import Order, as_orders, is_specular, order_label, places_in
from hpc_grating.model.light.stokes import form_of
from hpc_grating.model.light.wave import Wave
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.incident_orders import incidence_of
from hpc_grating.solvers.comparison import largest_difference, largest_power
from hpc_grating.solvers.frame import turned
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.registry import AUTOMATIC, PACKAGES
from hpc_grating.solvers.solution import Solution, mueller_matrices

# A method checks itself at a tolerance this much tighter, so that the difference is the first solve's error.
TIGHTER = 100
# It also aims this far below the first estimate, or it would stop at the very same discretisation.
BELOW_ESTIMATE = 10
# With two periods this factor stands for both of those, since each digit costs a hundred times the work or more.
CROSSED_TIGHTER = 4
# With two periods a method may refine for hours in vain, so a second solve gets this many times the first one's time.
CROSSED_PATIENCE = 20
# It gets at least so many seconds, since the other method may be far slower on a cell that the first finds easy.
LEAST_PATIENCE = 60.0
# The panel method's estimate goes no lower.
TIGHTEST = 1e-12
# An order of fewer tolerances than this would pass the test of reciprocity with hardly a right digit.
STRONG_ORDER = 10
# Asking for so many points makes the panels discretise a flat stack. They refine from there as they need.
FLAT_POINTS = 16
CLOSED_FORM = "closed form"
# Reversing a wave turns s over and leaves p. The Mueller matrix is then transposed, and U changes its sign.
_REVERSAL = np.outer([1, 1, -1, 1], [1, 1, -1, 1])


@dataclass(frozen=True)
class Check:
    """One test at one point: the largest `difference` of a power, the sum of the solves' estimates, and the limit."""

    name: str
    detail: str
    difference: float
    estimate: float
    allowed: float

    @property
    def passed(self) -> bool:
        """Whether the difference is within the limit. NaN is not."""
        return self.difference <= self.allowed


@dataclass(frozen=True)
class Verdict:
    """The checks at one point. `faults` are the solves that failed or missed, and so left something unproved."""

    point: int
    checks: tuple[Check, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether the point is verified."""
        return not self.faults and all(check.passed for check in self.checks)


def sample_points(size: int, most: int) -> list[int]:
    """`most` of a grid's points, or all if it has no more: the first, the last and others spread between them."""
    if size <= most or most == 1:
        return list(range(min(size, most)))
    return [0, *(index + 1 for index in spread(size - 2, most - 2)), size - 1]


def _computation(solution: Solution) -> str:
    """What made a solution. Whichever method is asked for, a flat stack may take the closed form, with no unknowns."""
    return solution.method if solution.unknowns else CLOSED_FORM


def _by_another_method(problem: Problem, options: Options, own: str, obstacles: list[str]) -> Solution | None:
    """The first solve by another method that converges. `obstacles` gains what kept each of the others from it."""
    for name in (name for name in AUTOMATIC if name != own):
        other = replace(options, method=name)
        if reason := solvers.refusal(name, problem, other):
            obstacles.append(f"{name} does not apply ({reason})")
            continue
        try:
            second = solvers.solve_problem(problem, other)
        except (InputError, ArithmeticError, np.linalg.LinAlgError) as error:
            obstacles.append(f"{name} failed ({error})")
            continue
        if second.converged:
            return second
        obstacles.append(f"{name} did not converge")
    return None


def _reference(problem: Problem, options: Options, own: Solution, notes: list[str]) -> tuple[Solution, str]:
    """A second solve and its description: by another method if one converges, and else a much tighter one."""
    plain, name = Options(tolerance=options.tolerance, orders=options.orders, memory=options.memory), _computation(own)
    if problem.lattice:
        plain = replace(plain, max_seconds=options.max_seconds)
    if name == CLOSED_FORM and problem.lattice:
        notes.append("a flat stack with two periods has only its closed form, which has no independent test")
        return own, CLOSED_FORM
    if name == CLOSED_FORM and problem.stack.blurred:  # no method takes points on a blurred boundary
        notes.append("a flat stack with interface widths has only its closed form, which has no independent test")
        return own, CLOSED_FORM
    if name == CLOSED_FORM:
        second = solvers.solve_problem(problem, replace(plain, points=FLAT_POINTS))
        if _computation(second) == CLOSED_FORM:
            notes.append("there is no boundary to discretise, so the closed form has no independent test")
        return second, _computation(second)
    obstacles: list[str] = []
    if independent := _by_another_method(problem, plain, name, obstacles):
        return independent, _computation(independent)
    notes.append(
        f"{', '.join(obstacles)}, so {name} is compared with itself at a tighter tolerance,"
        " which is no independent test"
    )
    tighter, below = (CROSSED_TIGHTER, CROSSED_TIGHTER) if problem.lattice else (TIGHTER, BELOW_ESTIMATE)
    tight = min(options.tolerance, max(TIGHTEST, min(options.tolerance / tighter, own.error / below)))
    same = replace(options, method=options.method if name not in PACKAGES else name, tolerance=tight)
    return solvers.solve_problem(problem, same), f"{name} at {tight:.1e}"


def _reversed(problem: Problem, order: Order) -> Problem:
    """The same structure, and so the same random sample, lit backward along a reflected order.

    Its tensors are transposed, since a gyrotropic medium is reciprocal only to that of the opposite magnetisation.
    """
    incidence, stack = problem.incidence, transposed(problem.stack)
    if problem.lattice:
        return replace(problem, incidence=incidence_of(incidence, order, problem.cover, backward=True), stack=stack)
    kx, ky = float(incidence.kx(order)), float(incidence.ky(problem.cover, order).real)
    wave = Wave(incidence.wave.wavelength, theta=-math.degrees(math.atan2(kx, ky)), phi=-incidence.wave.phi)
    return replace(problem, incidence=replace(incidence, wave=wave), stack=stack)


def _reciprocity(problem: Problem, options: Options, own: Solution) -> tuple[Check, Solution]:
    """Light sent back along an order returns along the incident ray, with the transposed Mueller matrix."""
    own = turned(own, problem, back=True)
    orders, strength = own.reflected.orders, own.reflected.efficiency("unpolarized")
    strong = ~is_specular(orders) & (strength > STRONG_ORDER * options.tolerance)
    index = int(np.argmax(strength * strong if strong.any() else strength))
    order = as_orders(orders)[index]
    back = solvers.solve_problem(_reversed(problem, order), options)
    expected = mueller_matrices(own.reflected)[index].T * _REVERSAL
    found = mueller_matrices(back.reflected)[places_in(orders[[index]], back.reflected.orders) == 0]
    difference = math.inf
    if len(found):
        change = expected - found[0]
        difference = largest_power(form_of(np.array([change[0], change[:, 0]])))  # the efficiencies of both directions
    allowed = options.tolerance + back.error
    return Check("reciprocity", f"R({order_label(order)})", difference, own.error + back.error, allowed), back


def verify_point(plan: Plan, index: int) -> Verdict:
    """Make the three checks at one point, on the first realization. A solve that raises becomes a fault."""
    options, tolerance = plan.options, plan.options.tolerance
    checks: list[Check] = []
    faults: list[str] = []
    notes: list[str] = []

    def require(solution: Solution, name: str, *, converged: bool) -> bool:
        if not converged:
            fault = f"{name} did not converge: estimate {solution.error:.1e}, tolerance {tolerance:g}"
            faults.append(f"{fault} ({solution.advice})" if solution.advice else fault)
        return converged

    stage = "the job's own solve"
    try:
        problem = plan.job.point(index).problem
        start = time.perf_counter()
        own = solvers.solve_problem(problem, options)
        patience = max(LEAST_PATIENCE, CROSSED_PATIENCE * (time.perf_counter() - start))
        require(own, stage, converged=own.converged)
        checks.append(Check("power balance", _computation(own), own.imbalance, own.error, tolerance))

        stage = "the second solve"
        limited = replace(options, max_seconds=options.max_seconds or patience) if problem.lattice else options
        second, label = _reference(problem, limited, own, notes)
        tighter = _computation(second) == _computation(own)  # it may miss its own aim and still judge the job's
        converged = second.error <= tolerance if tighter else second.converged
        repeated = tighter and label == CLOSED_FORM  # the same computation twice is no check
        if not repeated and require(second, f"{stage} ({label})", converged=converged):
            difference, where = largest_difference(own, second)
            detail = f"{_computation(own)} against {label}, {where}"
            checks.append(Check("second solve", detail, difference, own.error + second.error, tolerance + second.error))

        stage = "the reversed solve"
        if len(own.reflected.orders):
            check, back = _reciprocity(problem, options, own)
            if require(back, stage, converged=back.converged):
                checks.append(check)
        else:
            notes.append("output.orders lists no reflected order that propagates, so reciprocity is not tested")
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        faults.append(f"{stage} failed: {reason}")
    return Verdict(index, tuple(checks), tuple(faults), tuple(notes))


def verify_sample(plan: Plan, most: int, world: World) -> list[Verdict]:
    """Verify at most so many points, shared among the ranks. It is collective, and gives every rank all verdicts."""
    share = sample_points(plan.job.grid.size, most)[world.rank :: world.size]
    gathered = world.gather([verify_point(plan, index) for index in share])
    return sorted((verdict for verdicts in gathered for verdict in verdicts), key=lambda verdict: verdict.point)
