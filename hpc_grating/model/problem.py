"""A grating under one plane wave, with every material evaluated: all that a solver needs."""

from dataclasses import dataclass

from hpc_grating.model.errors import InputError
from hpc_grating.model.grating import Grating
from hpc_grating.model.incidence import Incidence
from hpc_grating.model.measured import fitted_grooves
from hpc_grating.model.media import Filling, Medium
from hpc_grating.model.stack import Stack
from hpc_grating.model.stacking import filling_of, stack_of
from hpc_grating.model.wave import Wave

# Phases across a period keep too few digits above the upper bound, and efficiencies below the lower one.
PERIODS_PER_WAVELENGTH = (1e-9, 1e9)


@dataclass(frozen=True)
class Problem:
    """One point of a campaign.

    `absorbers` name the parts that have an absorption of their own, the substrate first. `notes` tell the user what
    was changed on the way from the grating.
    """

    incidence: Incidence
    stack: Stack
    absorbers: tuple[str, ...] = ("substrate",)
    notes: tuple[str, ...] = ()

    @property
    def cover(self) -> Medium:
        """The medium from which the light comes."""
        return self.incidence.cover

    @property
    def substrate(self) -> Filling:
        """The medium that takes what is transmitted. It is the highest perfectly conducting layer, if there is one."""
        return self.stack.substrate


def pose(grating: Grating, wave: Wave) -> Problem:
    """Evaluate the materials at the wave's wavelength. Errors carry the keys of a job file."""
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
    stack = stack_of(grating, half_spaces["substrate"], cover, wave.wavelength)
    notes += [f"{key}: {note}" for key, groove in fitted_grooves(grating).items() for note in groove.notes]
    return Problem(Incidence(wave, grating.period, cover), stack, grating.absorbers, tuple(notes))
