"""From a problem and its options to the closed form, or to a method of the registry.

A problem with an incoherent layer is cut into its faces, each of which takes that way on its own.
"""

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from hpc_grating.linalg.distributed import check_options, distributed_algebra
from hpc_grating.linalg.interface import Algebra
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.linalg.petsc import parse_options
from hpc_grating.linalg.together import failing_together
from hpc_grating.linalg.transposes import pencils
from hpc_grating.model.arrays import IntArray
from hpc_grating.model.errors import InputError
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.common.incident_orders import one_by_one
from hpc_grating.solvers.common.memory import memory_limit, reuse_freed_memory
from hpc_grating.solvers.common.recipe import FixedSolver
from hpc_grating.solvers.control.auto import AUTO
from hpc_grating.solvers.control.misses import Miss, with_remedies
from hpc_grating.solvers.flat import CLOSED_FORM, FlatFields, FlatRecipe, is_flat
from hpc_grating.solvers.frame import solver_frame, turned
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.plate.faces import Face, faces_of, size_refusal
from hpc_grating.solvers.plate.solve import face_options, plate_cost, solve_plate, without_phases
from hpc_grating.solvers.registry import AUTOMATIC, PACKAGES, Method, method_named
from hpc_grating.solvers.solution import Solution

ROUGH_ADVICE = (
    "X-rays, EUV and dielectrics work; otherwise leave out second_period to solve rough profiles,"
    " and `combine` two such cuts"
)


def _method(name: str) -> Method:
    return AUTO if name == "auto" else method_named(name)


def _has_closed_form(problem: Problem, options: Options) -> bool:
    """`points` and the papers' method ask for a discretisation, which needs something to discretise."""
    if not is_flat(problem):
        return False
    if not problem.stack.curves or (options.method == "auto" and options.points is None):
        return True
    method = _method(options.method)
    return not (method.discretises_flat or (method.takes_points and options.points is not None))


def refusal(method: str, problem: Problem, options: Options) -> str | None:
    """Why a method cannot do this structure; None if it can."""
    if plate := problem.plate:
        if reason := size_refusal(problem, plate):
            return reason
        reasons = (refusal(method, face.problem, options) for face in faces_of(problem, plate).all)
        return next(filter(None, reasons), None)
    if _has_closed_form(problem, options if method == options.method else Options(method=method)):
        return None
    return _method(method).refusal(problem, options)


def able_methods(problem: Problem) -> list[str]:
    """Those of the methods behind `auto` that can do this structure."""
    return [name for name in AUTOMATIC if refusal(name, problem, Options(method=name)) is None]


def require_method(problem: Problem, options: Options) -> None:
    """Raise `InputError` if the method that is asked for cannot do this structure."""
    if problem.plate and (too_large := size_refusal(problem, problem.plate)):
        raise InputError("grating.period", too_large)
    if reason := refusal(options.method, problem, options):
        able = " or ".join(f'"{name}"' for name in able_methods(problem))
        if not able and problem.rough and problem.lattice:
            cause = refusal("volume", problem, Options(method="volume"))
            raise InputError(
                "grating", f"roughness in both directions needs the volume method, but {cause}; {ROUGH_ADVICE}"
            )
        if not able:
            reasons = (f'"{name}": {refusal(name, problem, Options(method=name))}' for name in PACKAGES)
            raise InputError("grating", f"no method can do this structure; {'; '.join(reasons)}")
        raise InputError("solver.method", f'"{options.method}" cannot do this structure: {reason}; {able} can')
    if options.points is not None and not _method(options.method).takes_points:
        raise InputError(
            "solver.points", f'has no meaning for "{options.method}", which has no points; "panel" takes it'
        )


def _face_cost(face: Face, options: Options) -> Cost:
    cost = forecast(face.problem, options)
    shares = _method(options.method).solve_orders and not face.problem.lattice
    shared = shares and not _has_closed_form(face.problem, options)
    return cost if shared else replace(cost, units=cost.units * len(face.orders))


def forecast(problem: Problem, options: Options) -> Cost:
    """The cost of a solve, found without solving."""
    require_method(problem, options)
    if problem.plate:
        faces = faces_of(problem, problem.plate)
        return plate_cost(faces, [_face_cost(face, face_options(faces, options)) for face in faces.all])
    return CLOSED_FORM if _has_closed_form(problem, options) else _method(options.method).forecast(problem, options)


def _needs_petsc(options: Options) -> bool:
    return options.ranks > 1 or options.linear_solver == "krylov"


def require_distributed(options: Options) -> None:
    """Raise `InputError` if the options need a PETSc that is not there, or one that rejects their `petsc_options`."""
    parse_options(options.petsc_options)
    if _needs_petsc(options):
        check_options(options.petsc_options, "solver.ranks_per_solve" if options.ranks > 1 else "solver.linear_solver")


def require_distributed_fft(problem: Problem, options: Options) -> None:
    """Raise `InputError` if ranks may share this problem by the volume method, and its FFT is not there."""
    shared = options.ranks > 1 and problem.lattice and options.method in ("auto", "volume")
    if shared and refusal("volume", problem, options) is None:
        pencils()


def _algebra(options: Options, comm: Any) -> AbstractContextManager[Algebra]:
    if options.ranks != (comm.size if comm else 1):
        raise ValueError(f"the options are for {options.ranks} ranks, which the communicator does not have")
    if _needs_petsc(options):
        return distributed_algebra(comm, options.petsc_options, krylov=options.linear_solver == "krylov")
    return nullcontext(LocalAlgebra())


def advised(solution: Solution, problem: Problem, options: Options) -> Solution:
    """The solution, with what to try if it has missed its tolerance."""
    return with_remedies(solution, problem, options, partial(able_methods, problem))


def solve_problem(problem: Problem, options: Options, comm: Any = None) -> Solution:
    """Solve to the options' tolerance. Raises `InputError` if the solve does not fit in memory.

    With an mpi4py communicator it is collective, and gives every rank the solution.
    """
    solution = advised(_solve(framed := solver_frame(problem), options, comm), framed, options)
    return turned(without_phases(solution) if problem.incoherent else solution, problem)


def solve_once(solver: FixedSolver, problem: Problem, options: Options, comm: Any = None) -> Solution:
    """One solve on a recipe's discretisation, with no error estimate. Raises `OtherKind` if that does not fit."""
    framed = solver_frame(problem)
    with _algebra(options, comm) as algebra:
        with failing_together(algebra):
            spectrum = spectrum_of(solver(framed, algebra), framed, options)
        solution = algebra.agreed(spectrum.solution(error=math.nan, converged=False, method="", notes=()))
    return turned(solution, problem)


def _closed_form(problem: Problem, options: Options) -> Solution:
    fields, method = FlatFields(problem), "panel" if options.method == "auto" else options.method
    converged = fields.error <= options.tolerance
    solution = spectrum_of(fields, problem, options).solution(
        error=fields.error, converged=converged, method=method, notes=problem.notes, advice=Miss.ROUNDING.value
    )
    return replace(solution, recipe=FlatRecipe())


def _solve_orders(algebra: Algebra, problem: Problem, options: Options, orders: IntArray) -> list[Solution]:
    """One solution for each incident order."""
    if _has_closed_form(problem, options):
        return one_by_one(_closed_form, problem, options, orders)
    method = _method(options.method)
    if method.solve_orders and len(orders) > 1 and not problem.lattice:
        return method.solve_orders(problem, options, algebra, orders)
    return one_by_one(lambda lit, own: method.solve(lit, own, algebra), problem, options, orders)


def _solve(problem: Problem, options: Options, comm: Any) -> Solution:
    require_method(problem, options)
    if not problem.plate and _has_closed_form(problem, options):
        return _closed_form(problem, options)
    reuse_freed_memory()
    with _algebra(options, comm) as algebra:
        options = replace(options.started(), memory=algebra.agreed(options.memory or memory_limit()))
        if problem.plate:
            faces = faces_of(problem, problem.plate)
            return solve_plate(problem, faces, options, algebra, partial(_solve_orders, algebra))
        return _method(options.method).solve(problem, options, algebra)


def warm_up(method: str = "auto") -> None:
    """Compile or load a method's kernels, by a small solve, so that the time of the next one is its own."""
    reuse_freed_memory()
    _method(method).warm_up()
