"""The choice between the methods. It rests on the problem, on models of cost and on the errors so far.

The method that promises to be cheapest starts. Before each refinement it sets what it still needs against the promises
of the others, and gives way if one of them is cheaper. The ranks enter only through their memory, and a clock only
through `max_seconds`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.arrays import IntArray
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.incident_orders import one_by_one
from hpc_grating.solvers.control.contender import Contender, Shares
from hpc_grating.solvers.control.misses import Miss, best_of_the_misses
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import AUTOMATIC, Method, method_named
from hpc_grating.solvers.solution import Solution

# While the last resort may still finish, another method takes no more bytes than it would, or than this.
MOST_TRIAL_MEMORY = 2_000_000_000
# Once the last resort has missed the tolerance, another method may promise so many times its cost,
PATIENCE = 10.0
# or so many units if that is more.
LEAST_PATIENCE = 20.0
# If the last resort misses for one of these reasons, no other method would do better.
FINAL_ADVICE = (Miss.ROUNDING.value, Miss.CORNER.value)


def _refusal(problem: Problem, options: Options) -> str | None:
    """Every method's reason, if none can do the structure. Only the first takes `points`."""
    names = AUTOMATIC if options.points is None else AUTOMATIC[:1]
    reasons = []
    for name in names:
        if (reason := method_named(name).refusal(problem, options)) is None:
            return None
        reasons.append(f'"{name}": {reason}')
    return "; ".join(reasons)


def _asks_for_last_resort(options: Options) -> bool:
    """`points` and a Krylov solver have a meaning only there."""
    return options.points is not None or options.linear_solver != "direct"


def _candidates(problem: Problem, options: Options) -> list[str]:
    """The methods to choose from. The first is the last resort."""
    able = [name for name in AUTOMATIC if method_named(name).refusal(problem, options) is None]
    if _asks_for_last_resort(options) or not method_named(able[0]).attempt:
        return able[:1]
    return [name for name in able if method_named(name).attempt]


def _contenders(names: Sequence[str], problem: Problem, options: Options) -> list[Contender]:
    """They keep within the memory that is forecast, which is that of the last resort if it can run at all."""
    contenders = [Contender(name, method_named(name), problem, options) for name in names]
    last_resort, limit = contenders[0], options.memory or math.inf

    def allows(memory: int) -> bool:
        if memory <= MOST_TRIAL_MEMORY:
            return memory <= limit
        return memory <= min(last_resort.forecast.memory, limit)

    for contender in contenders[1:]:
        contender.allows = allows
    return contenders


def _cheapest(contenders: Sequence[Contender]) -> Contender:
    """The one with the least promise. A forecast is worked out only if its lower bounds leave the question open."""
    while not (leader := min(contenders, key=lambda contender: contender.hope * contender.promise)).sharp:
        leader.sharpen()
    return leader


def _all_take(rivals: Sequence[Contender], patience: float, units: float) -> bool:
    return units <= patience and all(rival.takes_at_least(units) for rival in rivals)


def race(contenders: Sequence[Contender], algebra: Algebra, shares: Shares) -> list[Solution]:
    """The first solution that converges, alone, or else every miss. The first of `contenders` is the last resort."""
    running, patience = list(contenders), math.inf
    for contender in running[1:]:
        contender.hope = shares.hope
    missed: list[Solution] = []
    failures: list[Exception] = []
    while running:
        leader = _cheapest(running) if len(running) > 1 or missed else running[0]
        if leader.promise > patience:
            break
        rivals = [contender for contender in running if contender is not leader]
        contested = bool(rivals) or math.isfinite(patience)
        outcome = leader.run(algebra, partial(_all_take, rivals, patience) if contested else None, shares)
        if leader.gave_way:
            continue
        running = rivals
        if leader is contenders[0]:
            for rival in rivals:
                rival.allows = lambda memory: True
        if isinstance(outcome, Exception):
            failures.insert(0 if leader is contenders[0] else len(failures), outcome)
            continue
        if outcome.converged:
            return [outcome]
        missed.append(outcome)
        if outcome.advice == Miss.TIME.value or (leader is contenders[0] and outcome.advice in FINAL_ADVICE):
            break
        if leader is contenders[0]:
            patience = max(PATIENCE * leader.spent, LEAST_PATIENCE)
    if not missed:
        raise failures[0]
    return missed


def _forecast(problem: Problem, options: Options) -> Cost:
    """The cheapest time, with the last resort's memory: it may be needed after all, unless it could never run."""
    names = _candidates(problem, options)
    fallback = method_named(names[0]).forecast(problem, options)
    if len(names) == 1:
        return fallback
    fits = options.memory is None or fallback.memory <= options.memory
    contenders = _contenders(names, problem, options)
    leader = _cheapest(contenders if fits else contenders[1:])
    if leader is contenders[0]:
        return fallback
    if math.isinf(leader.promise):
        # If nothing fits, a refusal should name the need of the method that comes closest.
        closer = problem.lattice and (options.memory or math.inf) < leader.group_forecast.memory < fallback.memory
        return leader.group_forecast if closer else fallback
    return replace(leader.group_forecast, memory=max(leader.group_forecast.memory, fallback.memory if fits else 0))


def _solve(problem: Problem, options: Options, algebra: Algebra) -> Solution:
    names = _candidates(problem, options)
    if len(names) == 1:
        return method_named(names[0]).solve(problem, options, algebra)
    found = race(_contenders(names, problem, options), algebra, Shares())
    return algebra.agreed(best_of_the_misses(found)) if len(found) > 1 else found[0]


def _solve_orders(problem: Problem, options: Options, algebra: Algebra, orders: IntArray) -> list[Solution]:
    """The choice among the methods that share their work between incident orders."""
    able = [method for method in map(method_named, AUTOMATIC) if method.refusal(problem, options) is None]
    rival = next((method for method in able if method.solve_orders), None)
    if rival is None:
        return one_by_one(lambda lit, own: _solve(lit, own, algebra), problem, options, orders)
    rival_units = cache(lambda: rival.expected_units(problem, replace(options, ranks=1)))
    for method in () if _asks_for_last_resort(options) else able:
        attempt = None if method is rival else method.attempt_orders
        if attempt and (found := algebra.agreed(attempt(problem, options, rival_units, orders))):
            return found
    assert rival.solve_orders
    return rival.solve_orders(problem, options, algebra, orders)


def _warm_up() -> None:
    for name in AUTOMATIC:
        method_named(name).warm_up()


AUTO = Method(
    refusal=_refusal,
    forecast=_forecast,
    solve=_solve,
    solve_orders=_solve_orders,
    warm_up=_warm_up,
    takes_points=True,
)
