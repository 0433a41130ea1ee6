"""A grating under one plane wave, with every material evaluated: all that a solver needs."""

from dataclasses import dataclass
from functools import lru_cache

from hpc_grating.model.errors import InputError
from hpc_grating.model.grating import Grating
from hpc_grating.model.incidence import Incidence
from hpc_grating.model.measured import fitted_grooves
from hpc_grating.model.media import Filling, Medium
from hpc_grating.model.realization import Realization, realize
from hpc_grating.model.stack import Stack
from hpc_grating.model.stacking import filling_of, stack_of
from hpc_grating.model.wave import Wave

# Phases across a period keep too few digits above the upper bound, and efficiencies below the lower one.
PERIODS_PER_WAVELENGTH = (1e-9, 1e9)

# The points of one realization share its curves.
_realized = lru_cache(maxsize=4)(realize)


@dataclass(frozen=True, eq=False)
class Problem:
    """One point of a campaign.

    `absorbers` name the parts that have an absorption of their own, the substrate first. `notes` tell the user what
    was changed on the way from the grating.
    """

    incidence: Incidence
    stack: Stack
    absorbers: tuple[str, ...] = ("substrate",)
    notes: tuple[str, ...] = ()
    rough: bool = False  # whether weak orders are diffuse light, which must be right against its own size
    crossings: int = 0  # the rough boundaries that were lifted off the one below

    @property
    def cover(self) -> Medium:
        """The medium from which the light comes."""
        return self.incidence.cover

    @property
    def substrate(self) -> Filling:
        """The medium that takes what is transmitted. It is the highest perfectly conducting layer, if there is one."""
        return self.stack.substrate


def pose(grating: Grating, wave: Wave, realization: Realization | None = None) -> Problem:
    """Evaluate the materials at the wave's wavelength. Errors carry the keys of a job file.

    A rough grating becomes one `realization`, by default the first. The problem's period is then the sample's.
    """
    nominal, crossings, rough = grating, 0, bool(grating.roughnesses)
    realization = realization or Realization()
    if rough or realization.periods > 1:
        grating, crossings = _realized(grating, realization)
    low, high = PERIODS_PER_WAVELENGTH
    ratio = grating.period / wave.wavelength
    if not low <= ratio <= high:
        raise InputError("grating.period", f"period/wavelength is {ratio:g}; it must lie between {low:g} and {high:g}")
    notes = []
    half_spaces = {}
    for key in ("cover", "substrate"):
        given = filling_of(f"grating.{key}", getattr(grating, key), wave.wavelength)
        half_spaces[key] = given.as_half_space()
        if half_spaces[key] != given:
            notes.append(f"the {key} has k below 1e-6, which is dropped: it counts as transparent")
    cover = half_spaces["cover"]
    if not (isinstance(cover, Medium) and cover.transparent and cover.eps.real > 0):
        raise InputError("grating.cover", "must be lossless, with positive eps and mu")
    stack = stack_of(grating, half_spaces["substrate"], cover, wave.wavelength, realization.periods)
    notes += [f"{key}: {note}" for key, groove in fitted_grooves(nominal).items() for note in groove.notes]
    return Problem(Incidence(wave, grating.period, cover), stack, nominal.absorbers, tuple(notes), rough, crossings)
