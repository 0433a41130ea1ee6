"""The `[grating]` table of a job file, and how it becomes a `Grating` at each point."""

import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from hpc_grating.campaign import units
from hpc_grating.campaign.sweeps import Choice, Swept, chosen, read_swept
from hpc_grating.campaign.tables import NOT_BUILT, Table, suggestion
from hpc_grating.model import profiles
from hpc_grating.model.errors import InputError
from hpc_grating.model.grating import Grating
from hpc_grating.model.materials import Henke
from hpc_grating.model.media import PEC, VACUUM, Material, Medium

Number = Annotated[Swept, PlainValidator(partial(read_swept, units.NUMBER))]
Length = Annotated[Swept, PlainValidator(partial(read_swept, units.LENGTH))]
Period = Annotated[Swept, PlainValidator(partial(read_swept, units.PERIOD))]
Angle = Annotated[Swept, PlainValidator(partial(read_swept, units.ANGLE))]
Density = Annotated[Swept, PlainValidator(partial(read_swept, units.DENSITY))]


@contextmanager
def under(key: str) -> Iterator[None]:
    """Place the key of any `InputError` under `key`."""
    try:
        yield
    except InputError as error:
        raise error.within(key) from None


def _resolved(value: Any, choice: Choice) -> Any:
    return [_resolved(item, choice) for item in value] if isinstance(value, list) else chosen(value, choice)


class ProfileTable(Table):
    """A shape, whose other keys are the arguments of `builder`."""

    builder: ClassVar[Callable[..., profiles.Profile]] = profiles.Flat
    shape: str

    def build(self, choice: Choice) -> profiles.Profile:
        """The profile at one point."""
        return type(self).builder(**{key: _resolved(value, choice) for key, value in self if key != "shape"})


class _Sine(ProfileTable):
    builder = profiles.Sine
    depth: Length


class _Blazed(ProfileTable):
    builder = profiles.Blazed
    blaze: Angle
    antiblaze: Angle


class _Triangle(ProfileTable):
    builder = profiles.Triangle
    depth: Length
    apex: Number


class _Lamellar(ProfileTable):
    builder = profiles.Lamellar
    depth: Length
    duty: Number


class _Trapezoid(ProfileTable):
    builder = profiles.Trapezoid
    depth: Length
    top: Length
    base: Length


class _Polygon(ProfileTable):
    builder = profiles.Polygon
    points: list[list[Length]]


class _Fourier(ProfileTable):
    builder = profiles.Fourier
    cos: list[Length] = []  # noqa: RUF012 (pydantic copies defaults)
    sin: list[Length] = []  # noqa: RUF012


_SHAPES: dict[str, type[ProfileTable]] = {
    "flat": ProfileTable,
    "sine": _Sine,
    "blazed": _Blazed,
    "triangle": _Triangle,
    "lamellar": _Lamellar,
    "trapezoid": _Trapezoid,
    "polygon": _Polygon,
    "fourier": _Fourier,
}


def _read_profile(given: object) -> ProfileTable:
    if not isinstance(given, dict):
        raise InputError("", 'must be a table, such as { shape = "sine", depth = 100 }')
    if "shape" not in given and given:
        raise InputError("shape", f"is missing; {suggestion('', _SHAPES)}")
    shape = given.get("shape", "flat")
    if shape == "measured":
        raise InputError("shape", f'"measured" {NOT_BUILT}')
    if not isinstance(shape, str) or shape not in _SHAPES:
        raise InputError("shape", f"unknown shape {reprlib.repr(shape)}; {suggestion(str(shape), _SHAPES)}")
    return _SHAPES[shape].read({**given, "shape": shape})


def _read_complex(given: object) -> Swept | list[Swept]:
    if not isinstance(given, list):
        return read_swept(units.NUMBER, given)
    if len(given) != 2:
        raise InputError("", "must be a number or a pair [re, im]")
    parts = []
    for index, part in enumerate(given):
        with under(str(index)):
            parts.append(read_swept(units.NUMBER, part))
    return parts


Complex = Annotated[Swept | list[Swept], PlainValidator(_read_complex)]


def _complex(value: Swept | list[Swept], choice: Choice) -> complex:
    return complex(*_resolved(value, choice)) if isinstance(value, list) else complex(chosen(value, choice))


class _MaterialTable(Table):
    planned = ("library", "file")
    n: Complex | None = None
    eps: Complex | None = None
    mu: Complex | None = None
    formula: str | None = None
    density: Density | None = None

    def build(self, choice: Choice) -> Material:
        if self.n is not None:
            return Medium.from_index(_complex(self.n, choice))
        if self.eps is not None:
            return Medium(_complex(self.eps, choice), 1 if self.mu is None else _complex(self.mu, choice))
        return Henke(self.formula or "", None if self.density is None else chosen(self.density, choice))


_NAMED: dict[str, Material] = {"vacuum": VACUUM, "pec": PEC}
_MATERIAL_KEYS = ({"n"}, {"eps"}, {"eps", "mu"}, {"formula"}, {"formula", "density"})


def _read_material(given: object) -> str | _MaterialTable:
    if isinstance(given, str):
        name = given.strip()
        return name.lower() if name.lower() in _NAMED else name
    if not isinstance(given, dict):
        raise InputError("", 'must be "vacuum", "pec", an element such as "Au", or a table such as { n = 1.5 }')
    table = _MaterialTable.read(given)
    if set(given) not in _MATERIAL_KEYS:
        found = " and ".join(given) or "nothing"
        raise InputError("", f"needs n alone, or eps with an optional mu, or formula with density; it has {found}")
    return table


MaterialEntry = Annotated[str | _MaterialTable, PlainValidator(_read_material)]


def _material(entry: str | _MaterialTable, choice: Choice) -> Material:
    if isinstance(entry, str):
        return _NAMED[entry] if entry in _NAMED else Henke(entry)
    return entry.build(choice)


class GratingTable(Table):
    """The structure."""

    planned = ("layers", "rods", "roughness")
    period: Period
    profile: Annotated[ProfileTable, PlainValidator(_read_profile)] = ProfileTable(shape="flat")
    substrate: MaterialEntry
    cover: MaterialEntry = "vacuum"

    def build(self, choice: Choice) -> Grating:
        """The grating at one point."""
        with under("profile"):
            profile = self.profile.build(choice)
        with under("substrate"):
            substrate = _material(self.substrate, choice)
        with under("cover"):
            cover = _material(self.cover, choice)
        return Grating(period=chosen(self.period, choice), profile=profile, substrate=substrate, cover=cover)

    def sources(self, choice: Choice) -> dict[str, str]:
        """Where the optical constants of each material come from, in words."""
        sources = {}
        for key in ("cover", "substrate"):
            entry = getattr(self, key)
            material = _material(entry, choice)
            if isinstance(material, Henke):
                fixed = isinstance(entry, str) or isinstance(entry.density, float | None)
                density = f"{material.density:g} g/cm3" if fixed else "the swept density"
                sources[key] = f"{material.formula} at {density}, from the Henke tables"
            else:
                sources[key] = entry if isinstance(entry, str) else "constants given in the job"
        return sources
