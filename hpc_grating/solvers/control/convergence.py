"""The constants of the error estimate. `estimate` gives the formula in which they stand.

Each names the study that set it. `python -m benchmarks levels` solves random structures level by level against tight
references, and prints for each row of the table how its estimates compare with the true errors. `python -m benchmarks
estimates` judges whole default solves. docs/benchmarks.md has the figures of both.
"""

from dataclasses import dataclass

# Distances that fall by g a level leave 1 / (g - 1) times the last one, and the estimate takes this multiple of that.
# It allows for a gain that varies from level to level, and `levels` tries it together with each row.
TAIL_SAFETY = 1.5
# The estimate takes this multiple of the power that the omitted orders would carry. It covers the largest ratio of the
# true error to that power which `levels` finds where the distance is blind.
LEFT_OUT_SAFETY = 1.25
# A resonance is still moving toward the wavelength, or away, if the field in the structure changes by this factor in
# one level. `levels` finds a few per cent in nearly all others. On the flank of a sharp one it is 1.6 or more.
UNSETTLED_FIELD = 1.2
# A result that misses its tolerance takes this multiple of its estimate. It is a judgement: the solves may creep.
MISS_SAFETY = 2.0
# Such a result also takes this share of the distance one level before, whatever its row allows. It is a judgement too.
MISS_PREVIOUS_SHARE = 1 / 6
# A solve is nonsense, and no evidence against a coarser one, if its powers miss 1 by this share of its distance.
# It is a judgement: Chandezon's method breaks down with a share near 1, and converges with one of 0.01 or less.
NONSENSE_SHARE = 0.1
# Errors below this that no longer fall are rounding. It is about the root of the machine's precision.
ROUNDING_REGIME = 1e-7


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """How the errors of one kind of discretisation fall.

    safety           the estimate over the last distance, where the distances fall quickly
    slow_safety      the most that this factor grows to where they fall slowly; 0 if it does not grow
    previous_share   the share of the distance one level before that the estimate keeps, since two solves may meet by
                     chance
    power_safety     the estimate over the largest change in a power, for rows whose `safety` may be less than that
    two_distances    whether a first distance counts for nothing, as it must where there are edges
    least_error      the rounding, or the accuracy of the tables, that all levels share
    """

    safety: float
    slow_safety: float = 0.0
    previous_share: float = 0.0
    power_safety: float = 0.0
    two_distances: bool = True
    least_error: float


# The panels. Their power balance is no identity, so a first distance is never their only witness. Set by `estimates`.
# Their Hankel tables are good to 1e-12.
PANELS = Convergence(safety=1.0, two_distances=False, least_error=1e-12)
# The corners of a weak contrast are not compressed, and converge slowly.
PANELS_WEAK = Convergence(safety=2.0, two_distances=False, least_error=1e-12)
# An envelope leaves weak waves unresolved, so its errors scatter.
PANELS_ENVELOPE = Convergence(safety=2.0, previous_share=0.1, two_distances=False, least_error=1e-12)

# Chandezon's method, whose Schur forms are good to 1e-11. Set by `levels`. Corners make its errors fall unevenly.
CHANDEZON_SMOOTH = Convergence(safety=2.0, two_distances=False, least_error=1e-11)
CHANDEZON_CORNERS = Convergence(safety=2.0, slow_safety=5.0, previous_share=0.2, least_error=1e-11)
# On a coated wall, the corner of one boundary lies beside the middle of another's wall, where no harmonics crowd.
# Its error falls slowly, and hides at first behind those that fall quickly.
CHANDEZON_COATED_WALLS = Convergence(safety=5.0, previous_share=0.5, least_error=1e-11)

# The papers' method, where a user's N gets one second solve. At a metal's corner its error falls as slowly as N^-0.6.
# Set on the reference cases of one boundary: see docs/mim.md.
MIM = Convergence(safety=2.0, two_distances=False, least_error=1e-8)

# The modal method. Its eigenproblems lose digits where two modes nearly coincide, which leaves 1e-10. Set by `levels`.
# Holograms have no edge, and converge geometrically.
HOLOGRAM = Convergence(safety=2.0, previous_share=0.07, two_distances=False, least_error=1e-10)
# With one period: plain series on a weak contrast, and series that crowd toward the walls of a dielectric or a metal.
PLAIN_SERIES = Convergence(safety=1.0, slow_safety=5.0, previous_share=0.2, least_error=1e-10)
LAMELLAR = Convergence(safety=2.0, slow_safety=5.0, previous_share=0.01, least_error=1e-10)
LAMELLAR_METAL = Convergence(safety=2.0, slow_safety=5.0, previous_share=0.25, least_error=1e-10)
# With two periods: crowded axes, matched coordinates, plane waves, and a staircase. The error of N plane waves falls
# as 1/N, so doubling them changes each power by the error that is left, and their phases by far more.
# `levels` has few such structures, and no metal or staircase, so these rows rest on the tests of crossed gratings.
CROWDED = Convergence(safety=2.0, previous_share=0.07, least_error=1e-10)
CROWDED_METAL = Convergence(safety=2.0, previous_share=0.25, least_error=1e-10)
MATCHED = Convergence(safety=1.5, previous_share=0.375, power_safety=2.0, least_error=1e-10)
MATCHED_METAL = Convergence(safety=3.0, previous_share=0.5, least_error=1e-10)
PLANE_WAVES = Convergence(safety=0.75, previous_share=0.25, power_safety=2.0, least_error=1e-10)
PLANE_WAVES_METAL = Convergence(safety=3.0, previous_share=1.5, least_error=1e-10)
STAIRCASE = Convergence(safety=3.0, previous_share=2.0, least_error=1e-10)

# The volume method, whose Fourier coefficients of a boundary are good to 1e-8. Set by `levels`. Its error is of the
# second order, and gains about 1.7 a level, but unevenly: the polynomials and the slabs are refined in turn.
# Where a thin coat meets an edge, `estimates` finds errors of nearly three distances.
VOLUME_EDGES = Convergence(safety=3.0, slow_safety=5.0, previous_share=0.4, least_error=1e-8)
VOLUME_CROSSED_EDGES = Convergence(safety=2.0, slow_safety=5.0, previous_share=0.4, least_error=1e-8)
VOLUME_SMOOTH = Convergence(safety=2.0, slow_safety=5.0, previous_share=0.4, two_distances=False, least_error=1e-8)
# The crest of a smooth profile leaves an error that goes as h / p², for p polynomials in slabs h thick, and matters
# where the contrast is not faint. The step from 7 polynomials to 5 in half the thickness keeps all of it, and the step
# before had halved it. So that error can be the whole of the distance one level before.
VOLUME_CRESTS = Convergence(safety=2.0, slow_safety=5.0, previous_share=1.0, two_distances=False, least_error=1e-8)
# At a faint contrast the first levels gain far more, and smooth surfaces with two periods gain 2.5 or more in each.
VOLUME_FAINT_EDGES = Convergence(safety=2.0, slow_safety=5.0, previous_share=0.1, least_error=1e-8)
VOLUME_FAINT_SMOOTH = Convergence(
    safety=1.2, slow_safety=5.0, previous_share=0.03, two_distances=False, least_error=1e-8
)
