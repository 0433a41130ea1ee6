"""The pure functions of the error estimate, on made-up evidence."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpc_grating.solvers.control import convergence as table
from hpc_grating.solvers.control.convergence import Convergence
from hpc_grating.solvers.control.estimate import (
    Evidence,
    estimate,
    estimate_of_a_miss,
    has_met_rounding,
    likely_error,
    overrules_the_coarser,
)
from hpc_grating.solvers.omitted.left_out import LeftOut

ROWS = [row for row in vars(table).values() if isinstance(row, Convergence)]
ROW = Convergence(safety=2.0, slow_safety=5.0, previous_share=0.01, power_safety=3.0, least_error=1e-10)

rows = st.sampled_from(ROWS)
sizes = st.floats(-12, 1).map(lambda exponent: 10**exponent)
sound = st.builds(Evidence, sizes, *[st.just(0.0) | sizes] * 4, st.just(1.0) | st.floats(1, 2))
histories = st.lists(sound, min_size=1, max_size=5)


def distances(*values):
    return [Evidence(value) for value in values]


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (Evidence(1e-4), 2e-4),
        (Evidence(1e-9), 1e-5),  # the two solves may have met by chance
        (Evidence(7e-4), 1.5 * 7 / 3 * 7e-4),  # the tail of a slow geometric series
        (Evidence(2e-3), 1e-2),
        (Evidence(1e-4, power_change=1e-4), 3e-4),
        (Evidence(1e-4, left_out=4e-3), 5.2e-3),
        (Evidence(1e-4, imbalance=7e-3), 7e-3),
        (Evidence(1e-4, floor=6e-3), 6e-3),
        (Evidence(1e-4, field_change=2.5), 1),
        (Evidence(3.0), 1),
    ],
)
def test_each_term_of_the_formula(last, expected):
    assert estimate([Evidence(1e-3), last], ROW) == pytest.approx(expected)


def test_a_first_distance_settles_only_what_has_no_edge():
    assert estimate(distances(1e-9), table.LAMELLAR) == estimate(distances(1e-9), table.VOLUME_FAINT_EDGES) == 1
    assert estimate(distances(1e-9), table.HOLOGRAM) == pytest.approx(2e-9)


@given(histories, rows)
def test_an_estimate_lies_between_rounding_and_one_and_that_of_a_miss_is_no_smaller(history, row):
    assert row.least_error <= min(likely_error(history, row), 1) <= estimate(history, row)
    assert estimate(history, row) <= estimate_of_a_miss(history, row) <= 1


@given(histories, rows)
def test_no_witness_is_outvoted(history, row):
    last = history[-1]
    assert estimate(history, row) >= min(max(last.left_out, last.imbalance, last.floor), 1)


@given(histories, rows, st.sampled_from(Evidence._fields), st.floats(1, 100))
def test_worse_evidence_never_lowers_the_estimate(history, row, name, factor):
    worse = history[-1]._replace(**{name: factor * getattr(history[-1], name)})
    assert estimate([*history[:-1], worse], row) >= estimate(history, row)


@given(histories, rows, st.sampled_from(Evidence._fields), st.sampled_from([math.nan, math.inf]))
def test_evidence_that_is_not_finite_supports_nothing(history, row, name, value):
    broken = [*history[:-1], history[-1]._replace(**{name: value})]
    assert estimate(broken, row) == estimate_of_a_miss(broken, row) == 1
    assert likely_error(broken, row) == math.inf


@given(st.sampled_from([row for row in ROWS if row.slow_safety]), st.floats(1.2, 100), st.floats(1e-8, 1e-2))
def test_the_estimate_covers_a_geometric_tail(row, gain, error):
    errors = [error * gain**2, error * gain, error]
    assert estimate(distances(*(coarse - fine for coarse, fine in pairwise(errors))), row) >= error * (1 - 1e-9)


def test_distances_that_only_grow_say_nothing_unless_they_are_rounding():
    assert estimate_of_a_miss(distances(1e-4, 5e-4, 2e-3), ROW) == 1
    assert estimate_of_a_miss(distances(1e-11, 5e-11, 2e-10), ROW) < 1e-8


def test_a_miss_that_was_converging_does_not_pay_for_its_coarsest_levels():
    assert estimate_of_a_miss(distances(1.0, 0.1, 4e-3, 1e-3), ROW) == pytest.approx(4e-3)


def test_a_solve_that_loses_power_does_not_overrule_a_coarser_one():
    assert overrules_the_coarser([Evidence(1e-3), Evidence(0.5, imbalance=1e-9)])
    assert not overrules_the_coarser([Evidence(1e-3), Evidence(0.5, imbalance=0.4)])


def test_only_small_errors_that_stall_are_rounding():
    assert has_met_rounding([1e-6, 1e-9, 2e-9, 8e-10, 3e-9], 1e-12)
    assert not has_met_rounding([1e-1, 1e-3, 2e-3, 8e-4, 3e-3], 1e-12)
    assert not has_met_rounding([1e-6, 1e-7, 1e-8, 1e-9, 1e-10], 1e-12)


@given(st.lists(sizes, max_size=30), sizes)
def test_the_brightest_orders_are_the_fewest_that_leave_no_more_than_is_spared(powers, spare):
    left_out = LeftOut(np.arange(len(powers)), np.array(powers))
    bright = left_out.brightest(spare)
    rest = np.delete(left_out.powers, bright)
    assert rest.sum() <= spare * (1 + 1e-12)
    if len(bright):
        assert rest.max(initial=0) <= left_out.powers[bright].min()
        assert rest.sum() + left_out.powers[bright].min() > spare * (1 - 1e-12)
