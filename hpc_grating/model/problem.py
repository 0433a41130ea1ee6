"""A grating under one plane wave, with every material evaluated: all that a solver needs."""

from dataclasses import dataclass

from hpc_grating.model.curves import Curve
from hpc_grating.model.errors import InputError
from hpc_grating.model.grating import Grating, curve_of
from hpc_grating.model.incidence import Incidence
from hpc_grating.model.media import Filling, Material, Medium
from hpc_grating.model.wave import Wave

# Phases across a period keep too few digits above the upper bound, and efficiencies below the lower one.
PERIODS_PER_WAVELENGTH = (1e-9, 1e9)


@dataclass(frozen=True)
class Problem:
    """One point of a campaign. `notes` tell the user what was changed on the way from the grating."""

    incidence: Incidence
    substrate: Filling
    curve: Curve
    notes: tuple[str, ...] = ()

    @property
    def cover(self) -> Medium:
        """The medium from which the light comes."""
        return self.incidence.cover

    @property
    def on_conductor(self) -> bool:
        """Whether the substrate is a perfect conductor."""
        return not isinstance(self.substrate, Medium)


def _filling(key: str, material: Material, wavelength: float) -> Filling:
    try:
        return material.at(wavelength)
    except InputError as error:
        raise error.within(key) from None


def pose(grating: Grating, wave: Wave) -> Problem:
    """Evaluate the materials at the wave's wavelength. Errors carry the keys of a job file."""
    low, high = PERIODS_PER_WAVELENGTH
    ratio = grating.period / wave.wavelength
    if not low <= ratio <= high:
        raise InputError("grating.period", f"period/wavelength is {ratio:g}; it must lie between {low:g} and {high:g}")
    notes = []
    half_spaces = {}
    for key in ("cover", "substrate"):
        given = _filling(f"grating.{key}", getattr(grating, key), wave.wavelength)
        half_spaces[key] = given.as_half_space()
        if half_spaces[key] != given:
            notes.append(f"the {key} has k below 1e-6, which is dropped: it counts as transparent")
    cover = half_spaces["cover"]
    if not (isinstance(cover, Medium) and cover.transparent and cover.eps.real > 0):
        raise InputError("grating.cover", "must be lossless, with positive eps and mu")
    curve = curve_of(grating.profile, grating.period)
    return Problem(Incidence(wave, grating.period, cover), half_spaces["substrate"], curve, tuple(notes))
