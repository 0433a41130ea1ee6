"""What holds for every test of a solver."""

from functools import partial

import numpy as np
import pytest
from hypothesis import settings

# Every run draws the same examples. No example is timed, since the first may compile a kernel.
settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def nan_agrees_with_nothing(monkeypatch):
    """By default NumPy takes NaN on both sides for agreement, so two broken solves would confirm each other."""
    monkeypatch.setattr(np.testing, "assert_allclose", partial(np.testing.assert_allclose, equal_nan=False))
