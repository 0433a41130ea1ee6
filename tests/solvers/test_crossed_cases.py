"""The default solve of each reference case with two periods."""

import pytest

from benchmarks.reference import CROSSED, Case


@pytest.mark.parametrize("name", CROSSED)
def test_the_default_solve_meets_the_reference(name):
    case = Case(name)
    tolerance = case.reference["tolerance"]
    solution = case.solve(f"solver.tolerance={tolerance}")
    assert solution.converged
    assert case.error(solution) <= solution.error <= tolerance
