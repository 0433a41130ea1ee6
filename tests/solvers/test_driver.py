"""The driver of the refinement on a made-up method, and what it does when a real one fails."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hpc_grating as hg
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.problem import pose
from hpc_grating.solvers.chandezon import levels as chandezon_levels
from hpc_grating.solvers.control.convergence import LAMELLAR
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.misses import Miss, NoResult
from hpc_grating.solvers.omitted.left_out import NOTHING, LeftOut
from hpc_grating.solvers.options import Cost, Options

# Only the specular order travels here, and what it does not reflect is absorbed.
MIRROR = pose(hg.Grating(period=100, substrate=hg.Medium(-10 + 5j)), hg.Wave(600))
SINE, WAVE = hg.Grating(period=800, profile=hg.Sine(100), substrate=hg.Medium(2.25)), hg.Wave(633, 17)


@dataclass
class Reflection:
    """The fields of a level, whose number stands in for the unknowns."""

    unknowns: int
    amplitude: float

    @property
    def absorption(self):
        return (1 - self.amplitude**2) * np.eye(2, dtype=complex)[None]

    def jones(self, direction, orders):
        return self.amplitude * np.ones((len(orders), 1, 1)) * np.eye(2, dtype=complex)


class Listed(Levels):
    """Level n reflects with `amplitudes[n]`, or raises it. Those before `holds` omit an order with a power of 0.1."""

    convergence, exhausted = LAMELLAR, Miss.HARMONICS

    def __init__(self, amplitudes, holds=0, **options):
        super().__init__(MIRROR, Options(**options), LocalAlgebra())
        self.amplitudes, self.holds, self.solved = amplitudes, holds, []

    def sequence(self):
        return range(len(self.amplitudes))

    def cost(self, level, ranks):
        return Cost(unknowns=level, memory=10**9 * level, units=1.0)

    def solve(self, level, coarser):
        self.solved.append(level)
        if isinstance(amplitude := self.amplitudes[level], Exception):
            raise amplitude
        return Reflection(level, amplitude)

    def recipe(self, level):
        return None

    def left_out(self, level, fields):
        return LeftOut(np.array([self.holds]), np.array([0.1])) if level < self.holds else NOTHING

    def holding(self, ahead, bright):
        return [level for level in ahead if level >= bright.max()]


@given(st.floats(0.1, 0.6), st.floats(1e-6, 0.3), st.floats(1.5, 30), st.sampled_from([-1, 1]), st.floats(-8, -2))
def test_a_geometric_sequence_ends_within_its_estimate(exact, first_error, gain, sign, exponent):
    levels = Listed([exact + first_error * (sign / gain) ** level for level in range(60)], tolerance=10**exponent)
    verdict = refine(levels)
    assert verdict.miss is None
    assert abs(verdict.fields.amplitude**2 - exact**2) <= verdict.error <= 10**exponent


def test_two_solves_that_agree_do_not_end_it():
    verdict = refine(Listed([0.3, 0.3, 0.5, 0.5, 0.5, 0.5]))
    assert (verdict.fields.amplitude, verdict.miss) == (0.5, None)


def test_omitted_light_leads_to_the_level_that_holds_it():
    levels = Listed([0.5] * 8 + [0.4] * 8, holds=8)
    verdict = refine(levels)
    assert (verdict.fields.amplitude, verdict.miss) == (0.4, None)
    assert levels.solved == [0, 1, 2, 8, 9, 10]


def test_omitted_light_that_no_level_holds_counts_in_the_miss():
    verdict = refine(Listed([0.5] * 5, holds=8))
    assert verdict.miss is Miss.HARMONICS
    assert 0.1 <= verdict.error < 1


@pytest.mark.parametrize("accident", [np.linalg.LinAlgError("singular"), math.nan])
def test_one_broken_level_is_passed_over(accident):
    verdict = refine(Listed([0.4, accident, *[0.5] * 5]))
    assert (verdict.fields.amplitude, verdict.miss) == (0.5, None)


@pytest.mark.parametrize("accident", [np.linalg.LinAlgError("singular"), math.nan])
def test_broken_levels_alone_give_no_result(accident):
    with pytest.raises(NoResult):
        refine(Listed([accident] * 4))


def test_a_miss_reports_the_finer_solve_that_refutes_a_small_estimate():
    verdict = refine(Listed([0.5, 0.501, 0.5012, 0.8]))
    assert verdict.fields.amplitude == 0.8
    assert verdict.error == 1


def test_no_level_is_started_that_does_not_fit():
    levels = Listed([0.5 + 0.1 / 3**level for level in range(9)], memory=3_500_000_000)
    assert refine(levels).miss is Miss.MEMORY
    assert levels.solved == [0, 1, 2, 3]


def fault(*_):
    raise ValueError("a fault in the code")


@pytest.mark.parametrize("method", ["chandezon", "auto"])
def test_a_fault_in_a_level_is_not_taken_for_a_singular_matrix(monkeypatch, method):
    monkeypatch.setattr(chandezon_levels, "ChandezonFields", fault)
    with pytest.raises(ValueError, match="a fault in the code"):
        hg.solve(SINE, WAVE, method=method)
